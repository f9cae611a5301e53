import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import indexadmin.core.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("governance", "0001_initial"),
        ("indices", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Outbox",
            fields=[
                (
                    "index",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="outbox",
                        serialize=False,
                        to="indices.index",
                    ),
                ),
                ("done_on", models.DateField(null=True)),
                ("queued_at", models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.TextField()),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("launch", "Launch"),
                            ("review", "Review result"),
                            ("extraordinary", "Extraordinary adjustment"),
                            ("actions", "Coming corporate actions"),
                            ("consultation", "Consultation"),
                            ("methodology", "Methodology change"),
                            ("correction", "Correction"),
                            ("disruption", "Disruption"),
                            ("termination", "Termination"),
                        ],
                        max_length=20,
                    ),
                ),
                ("title", models.TextField()),
                ("body", models.TextField()),
                ("table", models.JSONField(default=list)),
                ("versions", models.JSONField(default=list)),
                ("issued_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                (
                    "index",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="notices", to="indices.index"
                    ),
                ),
                (
                    "proposal",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="governance.proposal",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField()),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("levels", "Levels"),
                            ("closing", "Closing composition"),
                            ("opening", "Next opening composition"),
                            ("pro-forma", "Pro-forma composition"),
                            ("actions", "Coming corporate actions"),
                        ],
                        max_length=12,
                    ),
                ),
                ("version", models.PositiveSmallIntegerField()),
                ("path", models.TextField()),
                ("sha256", models.CharField(max_length=64)),
                ("rows_digest", models.CharField(max_length=64)),
                ("audit_sequence", models.BigIntegerField()),
                ("audit_hash", models.CharField(max_length=64)),
                ("made_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                (
                    "close",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="deliveries", to="indices.close"
                    ),
                ),
                (
                    "index",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="indices.index",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("index", "date", "kind", "version"), name="one_file_a_version")
                ],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="delivery",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="8281e88a4aa9627fbbf2aa29acf5d7a23796b854",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_6d109",
                    table="publication_delivery",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="delivery",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="19952b3a70ffab9b6bb51dd5ba1a163aae40c094",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_82419",
                    table="publication_delivery",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="notice",
            constraint=models.UniqueConstraint(fields=("index", "key"), name="one_notice_an_occasion"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="notice",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="e018d7ab07e4ce46d681cd2862b0a4f82cfb1ff2",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_0fd6d",
                    table="publication_notice",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="notice",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="fb2cb2b92ec03632c656db0b1a39b1ad2ed55ee2",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_4b3b1",
                    table="publication_notice",
                    when="BEFORE",
                ),
            ),
        ),
    ]
