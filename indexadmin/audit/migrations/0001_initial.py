import django.contrib.postgres.indexes
import django.contrib.postgres.search
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import indexadmin.audit.models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Event",
            fields=[
                ("sequence", models.BigIntegerField(primary_key=True, serialize=False)),
                ("at", models.DateTimeField()),
                ("actor", models.CharField(blank=True, max_length=150)),
                ("action", models.CharField(max_length=60)),
                ("summary", models.TextField()),
                ("index", models.CharField(blank=True, max_length=120)),
                ("security", models.TextField(blank=True)),
                ("proposal", models.BigIntegerField(null=True)),
                ("details_text", models.TextField()),
                ("request_id", models.CharField(blank=True, max_length=40)),
                ("previous_hash", models.CharField(max_length=64)),
                ("hash", models.CharField(max_length=64)),
                (
                    "words",
                    models.GeneratedField(
                        db_persist=True,
                        expression=indexadmin.audit.models._SearchWords(),
                        output_field=django.contrib.postgres.search.SearchVectorField(),
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["actor", "sequence"], name="event_actor"),
                    models.Index(fields=["action", "sequence"], name="event_action"),
                    models.Index(fields=["index", "sequence"], name="event_index"),
                    models.Index(
                        condition=models.Q(("security", ""), _negated=True),
                        fields=["security", "sequence"],
                        name="event_security",
                    ),
                    models.Index(
                        condition=models.Q(("proposal", None), _negated=True),
                        fields=["proposal", "sequence"],
                        name="event_proposal",
                    ),
                    models.Index(fields=["at"], name="event_at"),
                    models.Index(
                        condition=models.Q(
                            (
                                "action__in",
                                (
                                    "proposal.viewed",
                                    "person.signed_in",
                                    "level.published",
                                    "level.calculated",
                                    "files.delivered",
                                    "batch.stored",
                                ),
                            ),
                            _negated=True,
                        ),
                        fields=["sequence"],
                        name="event_notable",
                    ),
                    django.contrib.postgres.indexes.GinIndex(fields=["words"], name="event_words"),
                ],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="event",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="bd917119ced17b2243c0b4a2f64c3c8c21067c1c",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_2bed1",
                    table="audit_event",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="event",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="600c643fd7743bc69d2cce1e44690c8c03b8995b",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_06d01",
                    table="audit_event",
                    when="BEFORE",
                ),
            ),
        ),
    ]
