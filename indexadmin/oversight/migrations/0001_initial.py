import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models

import indexadmin.core.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("indices", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Complaint",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("complainant", models.CharField(max_length=200)),
                ("text", models.TextField()),
                ("received_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                ("findings", models.TextField(blank=True)),
                ("investigated_at", models.DateTimeField(null=True)),
                ("answer", models.TextField(blank=True)),
                ("answered_at", models.DateTimeField(null=True)),
                (
                    "index",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.index"
                    ),
                ),
                (
                    "investigator",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("involved", models.ManyToManyField(related_name="+", to=settings.AUTH_USER_MODEL)),
                (
                    "received_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Pack",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("since", models.DateField()),
                ("until", models.DateField()),
                ("sha256", models.CharField(max_length=64)),
                ("made_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                (
                    "index",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.index"
                    ),
                ),
                (
                    "made_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Verification",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("scope", models.TextField()),
                ("summary", models.TextField()),
                ("differences", models.JSONField()),
                ("at", models.DateTimeField(default=indexadmin.core.clock.now)),
                (
                    "asked_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "index",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.index"
                    ),
                ),
            ],
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="complaint",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.answered_at IS NOT NULL)",
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="ac8452ff4b79b6b49171cbfce085e941db0ee022",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_dbee1",
                    table="oversight_complaint",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="complaint",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="de04df13cb1564ef9b6a735ab042f6766727b599",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_9a3f1",
                    table="oversight_complaint",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="pack",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="30bc2228dbd612949fd99b736be325bc74764faa",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_ae596",
                    table="oversight_pack",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="pack",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="96a6a4e826463e7dfce9245c4eaa35698fb9dbc3",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_4fc46",
                    table="oversight_pack",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="verification",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="b69acbe23afaab3b2aed4ddef8dd1d73db91ebf6",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_c8a06",
                    table="oversight_verification",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="verification",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="33dfeb372553a0df6b7141345c2f09a0b4891101",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_77e60",
                    table="oversight_verification",
                    when="BEFORE",
                ),
            ),
        ),
    ]
