import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models

import indexadmin.core.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Committee",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=200, unique=True)),
                ("quorum", models.PositiveSmallIntegerField()),
                (
                    "majority",
                    models.CharField(
                        choices=[("simple", "more than half"), ("two_thirds", "two thirds"), ("unanimous", "all")],
                        default="simple",
                        max_length=12,
                    ),
                ),
                (
                    "chair",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Conflict",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("security", models.TextField(blank=True)),
                ("description", models.TextField()),
                ("declared_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                ("ended_at", models.DateTimeField(null=True)),
                (
                    "person",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="conflicts",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Proposal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=30)),
                ("index", models.CharField(max_length=120)),
                ("index_name", models.TextField()),
                ("security", models.TextField(blank=True)),
                ("key", models.TextField(blank=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("open", "Open"),
                            ("approved", "Approved"),
                            ("rejected", "Rejected"),
                            ("withdrawn", "Withdrawn"),
                            ("applied", "Applied"),
                        ],
                        default="draft",
                        max_length=10,
                    ),
                ),
                ("created_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                ("title", models.TextField()),
                ("effective_on", models.DateField(null=True)),
                ("votes_from", models.DateField(null=True)),
                ("deadline", models.DateField(null=True)),
                ("lapsed", models.BooleanField(default=False)),
                ("overdue_logged", models.BooleanField(default=False)),
                ("inputs_mark", models.TextField(blank=True)),
                ("quorum", models.PositiveSmallIntegerField(default=0)),
                (
                    "majority",
                    models.CharField(
                        blank=True,
                        choices=[("simple", "more than half"), ("two_thirds", "two thirds"), ("unanimous", "all")],
                        max_length=12,
                    ),
                ),
                ("announced_at", models.DateTimeField(null=True)),
                ("outcome_note", models.TextField(blank=True)),
                (
                    "also_seen_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="governance.committee",
                    ),
                ),
                (
                    "committee",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="proposals", to="governance.committee"
                    ),
                ),
                (
                    "proposer",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("voters", models.ManyToManyField(related_name="+", to=settings.AUTH_USER_MODEL)),
            ],
        ),
        migrations.CreateModel(
            name="Meeting",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("place", models.CharField(blank=True, max_length=200)),
                ("minutes_text", models.TextField(blank=True)),
                (
                    "committee",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="meetings", to="governance.committee"
                    ),
                ),
                ("agenda", models.ManyToManyField(related_name="meetings", to="governance.proposal")),
            ],
        ),
        migrations.CreateModel(
            name="Comment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("made_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                ("text", models.TextField()),
                ("respondent", models.CharField(blank=True, max_length=200)),
                (
                    "person",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "proposal",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="%(class)ss", to="governance.proposal"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Attachment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("made_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                ("name", models.TextField()),
                ("sha256", models.CharField(max_length=64)),
                (
                    "person",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "proposal",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="%(class)ss", to="governance.proposal"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Recusal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("made_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                ("reason", models.TextField()),
                (
                    "person",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "proposal",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="%(class)ss", to="governance.proposal"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Revision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveIntegerField()),
                ("text", models.TextField()),
                ("hash", models.CharField(max_length=64)),
                ("note", models.TextField(blank=True)),
                ("made_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                (
                    "author",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "proposal",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="revisions", to="governance.proposal"
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="proposal",
            name="current",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="governance.revision"
            ),
        ),
        migrations.CreateModel(
            name="Decision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("approved", models.BooleanField()),
                ("text", models.TextField()),
                ("decided_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                (
                    "proposal",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="decision", to="governance.proposal"
                    ),
                ),
                (
                    "revision",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="governance.revision"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Seat",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("starts", models.DateField()),
                ("ends", models.DateField(null=True)),
                (
                    "committee",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="seats", to="governance.committee"
                    ),
                ),
                (
                    "member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="seats", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Vote",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "choice",
                    models.CharField(
                        choices=[("approve", "Approve"), ("reject", "Reject"), ("abstain", "Abstain")], max_length=10
                    ),
                ),
                ("comment", models.TextField(blank=True)),
                ("cast_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                (
                    "revision",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="votes", to="governance.revision"
                    ),
                ),
                (
                    "voter",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
        ),
        migrations.AddConstraint(
            model_name="committee",
            constraint=models.CheckConstraint(condition=models.Q(("quorum__gte", 1)), name="quorum_of_someone"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="meeting",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.minutes_text <> '')",
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="ad628f5bacba42d13a94fd4ebe58f29be42fa450",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_5ce4c",
                    table="governance_meeting",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="meeting",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="159630d9860708bde7378be00e53c0a2104d124d",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_0d842",
                    table="governance_meeting",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="comment",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="2853f68c428c4c770702a87c590cae0c8cbe9ada",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_b3a8a",
                    table="governance_comment",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="comment",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="569c36a2de6dfb93bfde5d28a28372a80c4ee7e2",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_fc032",
                    table="governance_comment",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="attachment",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="325ed16ac3811d44f509ceeb3e9416f982f7d113",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_4e26d",
                    table="governance_attachment",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="attachment",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="6bf8288a4b162458779e512a2610fe5a50a113cb",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_7195b",
                    table="governance_attachment",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="recusal",
            constraint=models.UniqueConstraint(fields=("proposal", "person"), name="one_recusal_each"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="recusal",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="192f7277269fd57e0cc492713f3b481339aa1fde",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_44296",
                    table="governance_recusal",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="recusal",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="b5161322984ef2e7b62d3657b2540198edd1c279",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_d54f2",
                    table="governance_recusal",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="revision",
            constraint=models.UniqueConstraint(fields=("proposal", "number"), name="revisions_in_order"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="revision",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="7cf9b5e580fe60fed5e746c2da12a0b2f776b483",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_0b8eb",
                    table="governance_revision",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="revision",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="43edabae41b76704f777a1f3bb52a6b1317473f9",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_39215",
                    table="governance_revision",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="proposal",
            index=models.Index(fields=["index", "kind", "state"], name="proposal_index"),
        ),
        migrations.AddIndex(
            model_name="proposal",
            index=models.Index(fields=["state", "deadline"], name="proposal_state"),
        ),
        migrations.AddConstraint(
            model_name="proposal",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state__in", ("draft", "open", "approved")), models.Q(("key", ""), _negated=True)),
                fields=("index", "key"),
                name="one_a_matter",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="decision",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="71ba9abf5335ceb0938716347be6cf5baad0ac53",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_f10ee",
                    table="governance_decision",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="decision",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="9f3008464601260fa064c8e8f2670f971678a48f",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_3cc79",
                    table="governance_decision",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="vote",
            constraint=models.UniqueConstraint(fields=("revision", "voter"), name="one_vote_each"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="vote",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="9970df93bf3aed617926eeb390e59ff28f25abd8",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_f49f7",
                    table="governance_vote",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="vote",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="fac1989d084e4e9fa42a188ce69ece0e176d7e0c",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_082ad",
                    table="governance_vote",
                    when="BEFORE",
                ),
            ),
        ),
    ]
