import django.contrib.postgres.fields
import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models

import indexadmin.core.clock
import indexadmin.core.records


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("governance", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Index",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("slug", models.SlugField(max_length=120, unique=True)),
                ("name", models.TextField()),
                ("currency", models.CharField(max_length=3)),
                ("part", models.CharField(blank=True, max_length=60)),
                (
                    "status",
                    models.CharField(
                        choices=[("draft", "not launched"), ("live", "live"), ("terminated", "terminated")],
                        default="draft",
                        max_length=12,
                    ),
                ),
                ("draft_text", models.TextField(blank=True)),
                ("open_pool", models.BooleanField(default=True)),
                ("sign_off", models.BooleanField(default=False)),
                ("is_public", models.BooleanField(default=False)),
                ("identifiers", models.JSONField(default=dict)),
                ("launched_on", models.DateField(null=True)),
                ("judged_at", models.IntegerField(default=0)),
                ("methodology_reviewed_on", models.DateField(null=True)),
                ("ends_on", models.DateField(null=True)),
                (
                    "held",
                    django.contrib.postgres.fields.ArrayField(base_field=models.TextField(), default=list, size=None),
                ),
                ("obstacle", models.TextField(blank=True)),
                ("is_blocked", models.BooleanField(default=False)),
                ("due_at", models.DateTimeField(null=True)),
                ("seen_batch", models.IntegerField(default=0)),
                ("queued_at", models.DateTimeField(null=True)),
                (
                    "committee",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="indices", to="governance.committee"
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "indices",
            },
        ),
        migrations.CreateModel(
            name="Close",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField()),
                ("previous_day", models.DateField(null=True)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("calculated", "awaiting sign-off"),
                            ("held", "held"),
                            ("published", "published"),
                            ("withheld", "withheld in a disruption"),
                            ("replaced", "replaced before publication"),
                            ("unpublished", "recalculated, not published"),
                        ],
                        max_length=12,
                    ),
                ),
                ("backtested", models.BooleanField(default=False)),
                ("text", models.TextField()),
                ("has_state", models.BooleanField(default=True)),
                ("findings", models.JSONField(default=list)),
                ("flag", models.TextField(blank=True)),
                ("published_at", models.DateTimeField(null=True)),
                ("reason", models.TextField(blank=True)),
                (
                    "published_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "restates",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="restated_by",
                        to="indices.close",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="IntradayLevel",
            fields=[
                (
                    "index",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="intraday",
                        serialize=False,
                        to="indices.index",
                    ),
                ),
                ("levels", models.JSONField()),
                ("calculated_at", models.DateTimeField()),
                ("quoted_at", models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="Opening",
            fields=[
                (
                    "index",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="opening",
                        serialize=False,
                        to="indices.index",
                    ),
                ),
                ("day", models.DateField()),
                ("text", models.TextField()),
                ("digest", models.CharField(max_length=64)),
                ("opens_at", models.DateTimeField(null=True)),
                ("closes_at", models.DateTimeField(null=True)),
            ],
        ),
        migrations.AddField(
            model_name="index",
            name="head",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.close"
            ),
        ),
        migrations.AddField(
            model_name="index",
            name="latest",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.close"
            ),
        ),
        migrations.AddField(
            model_name="index",
            name="oversight",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="governance.committee"
            ),
        ),
        migrations.AddField(
            model_name="index",
            name="parent",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="baskets", to="indices.index"
            ),
        ),
        migrations.AddField(
            model_name="close",
            name="index",
            field=models.ForeignKey(
                db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name="closes", to="indices.index"
            ),
        ),
        migrations.CreateModel(
            name="Licence",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("granted_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                ("ended_at", models.DateTimeField(null=True)),
                (
                    "index",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="licences", to="indices.index"
                    ),
                ),
                (
                    "licensee",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="licences",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="PoolEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("security", models.TextField(db_collation="C")),
                ("field", models.TextField()),
                ("value", models.TextField()),
                ("date", models.DateField()),
                ("rationale", models.TextField(blank=True)),
                (
                    "index",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="pool_entries", to="indices.index"
                    ),
                ),
                (
                    "proposal",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="governance.proposal",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="ReviewRecord",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.TextField()),
                ("scheduled", models.DateField()),
                ("selection", models.DateField()),
                ("effective", models.DateField()),
                ("text", models.TextField()),
                (
                    "index",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reviews",
                        to="indices.index",
                    ),
                ),
                (
                    "proposal",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reviews",
                        to="governance.proposal",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="RulebookVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveIntegerField()),
                ("text", models.TextField()),
                ("effective_on", models.DateField()),
                (
                    "index",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="versions", to="indices.index"
                    ),
                ),
                (
                    "proposal",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="governance.proposal"
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="close",
            name="rulebook",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="indices.rulebookversion",
            ),
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("history", "the history approved at launch"),
                            ("daily", "the daily run"),
                            ("correction", "a correction"),
                        ],
                        max_length=12,
                    ),
                ),
                ("batch", models.IntegerField()),
                ("pool_mark", models.BigIntegerField()),
                ("engine", models.CharField(max_length=20)),
                ("at", models.DateTimeField(default=indexadmin.core.clock.now)),
                (
                    "index",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="runs", to="indices.index"
                    ),
                ),
                (
                    "proposal",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="governance.proposal",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Composition",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("text", models.TextField()),
                (
                    "close",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="compositions", to="indices.close"
                    ),
                ),
                (
                    "proposal",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="compositions",
                        to="governance.proposal",
                    ),
                ),
                (
                    "index",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="compositions", to="indices.index"
                    ),
                ),
                (
                    "rulebook",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="indices.rulebookversion",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="compositions", to="indices.run"
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="close",
            name="run",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="closes", to="indices.run"
            ),
        ),
        migrations.CreateModel(
            name="Trial",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("text", models.TextField()),
                ("outcome", models.JSONField()),
                ("tried_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                (
                    "index",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="trials", to="indices.index"
                    ),
                ),
                (
                    "tried_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Level",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("position", models.PositiveSmallIntegerField()),
                ("variant", models.CharField(max_length=3)),
                ("level", indexadmin.core.records.ExactField(decimal_places=30, max_digits=60)),
                ("unrounded", models.FloatField()),
                ("divisor", models.FloatField(null=True)),
                ("change", models.FloatField(null=True)),
                (
                    "close",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="levels",
                        to="indices.close",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["close", "position"], include=("variant", "level"), name="level_of_close")
                ],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="level",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="47f72c9b2f673f86c3cea4f13439ca6501b25bba",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_4e82d",
                    table="indices_level",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="level",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="4ac6c4f67ab11acba50bd63181dd7535a0994445",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_bd819",
                    table="indices_level",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="licence",
            constraint=models.UniqueConstraint(
                condition=models.Q(("ended_at", None)), fields=("index", "licensee"), name="one_licence"
            ),
        ),
        migrations.AddIndex(
            model_name="poolentry",
            index=models.Index(fields=["security"], name="pool_security"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="poolentry",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="fd74ba3af5ce804f7558d41ff168d3c17ff26f08",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_beeeb",
                    table="indices_poolentry",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="poolentry",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="0d643d0c1fb65a08b571f9651cdcf73a1c9765fd",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_d9194",
                    table="indices_poolentry",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="reviewrecord",
            constraint=models.UniqueConstraint(fields=("index", "scheduled", "name"), name="reviewed_once"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="reviewrecord",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="88f4b7dd709cbef56184af78464db1bca653158f",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_42180",
                    table="indices_reviewrecord",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="reviewrecord",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="a372d130476fa40d610aa664e54b955ff7e3fd3d",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_2c907",
                    table="indices_reviewrecord",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="rulebookversion",
            constraint=models.UniqueConstraint(fields=("index", "number"), name="versions_in_order"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="rulebookversion",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="a5301b84bbf50b74de3f852508a148540278981b",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_00194",
                    table="indices_rulebookversion",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="rulebookversion",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="62e942d9abd69fe7d8c11964990c41851ab12a38",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_b8da9",
                    table="indices_rulebookversion",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="run",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="482dda3ded8fe1921f68574e23572ffa596140cf",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_8996e",
                    table="indices_run",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="run",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="8120adae53c447d247e1e63b45f84b6a83f51337",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_4e2c1",
                    table="indices_run",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="composition",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="805636b4f46a0a5e28fbb4ca8216bae080c97a29",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_b7da0",
                    table="indices_composition",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="composition",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="2abd83c7a58a353bc7553fc81fc184cd89fe62a4",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_4b3ff",
                    table="indices_composition",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="close",
            index=models.Index(fields=["index", "date"], include=("id", "status", "backtested"), name="close_day"),
        ),
        migrations.AddConstraint(
            model_name="close",
            constraint=models.UniqueConstraint(
                condition=models.Q(("restates", None), ("status", "published")),
                fields=("index", "date"),
                name="published_once",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="close",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.status = 'published')",
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="4d02a4d921859ae3f9e2bb3f2090831dae628a2e",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_02269",
                    table="indices_close",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="close",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="e8313f04f17d38f366241bae16bb531317382276",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_ce368",
                    table="indices_close",
                    when="BEFORE",
                ),
            ),
        ),
    ]
