import django.contrib.postgres.indexes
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
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="CorporateAction",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("ex_date", models.DateField()),
                ("security", models.TextField(db_collation="C")),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("cash_dividend", "Cash dividend"),
                            ("special_dividend", "Special dividend"),
                            ("rights", "Rights issue"),
                            ("buyback", "Buyback"),
                            ("spin_off", "Spin-off"),
                            ("split", "Split"),
                            ("stock_dividend", "Stock dividend"),
                            ("capital_reduction", "Capital reduction"),
                            ("acquisition", "Acquisition"),
                            ("delisting", "Delisting"),
                            ("nationalisation", "Nationalisation"),
                            ("insolvency", "Insolvency"),
                            ("takeover_bid", "Takeover bid"),
                            ("suspension", "Suspension"),
                            ("exchange_change", "Change of exchange"),
                        ],
                        max_length=20,
                    ),
                ),
                ("ratio", models.TextField(blank=True)),
                ("amount", indexadmin.core.records.ExactField(decimal_places=30, max_digits=60, null=True)),
                ("currency", models.CharField(blank=True, max_length=3)),
                ("price", indexadmin.core.records.ExactField(decimal_places=30, max_digits=60, null=True)),
                ("other", models.TextField(blank=True, db_collation="C")),
                ("cancelled", models.BooleanField(default=False)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("awaiting", "awaiting confirmation"),
                            ("confirmed", "confirmed"),
                            ("cancelled", "cancelled"),
                            ("declined", "declined"),
                        ],
                        default="awaiting",
                        max_length=10,
                    ),
                ),
                ("in_force", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="CountryRule",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "country", "date", "batch", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("country", models.TextField(db_collation="C")),
                ("market", models.TextField(blank=True)),
                ("withholding_tax", models.FloatField(null=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="CurrencyPair",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "base", "quote", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("base", models.TextField(db_collation="C")),
                ("quote", models.TextField(db_collation="C")),
            ],
        ),
        migrations.CreateModel(
            name="Disruption",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "scope",
                        "target",
                        "date",
                        "batch",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("scope", models.TextField(db_collation="C")),
                ("target", models.TextField(db_collation="C")),
                ("last_day", models.DateField(null=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="FundingRound",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "batch", "row", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("investee", models.TextField(db_collation="C")),
                ("investor", models.TextField(db_collation="C")),
                ("kind", models.TextField(blank=True)),
                ("amount", models.FloatField(null=True)),
                ("lead", models.BooleanField(null=True)),
                ("round_total", models.FloatField(null=True)),
                ("valuation", models.FloatField(null=True)),
                ("stake", models.FloatField(null=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="FxRate",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "base", "quote", "date", "batch", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("base", models.TextField(db_collation="C")),
                ("quote", models.TextField(db_collation="C")),
                ("rate", models.FloatField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="InterestRate",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "currency", "date", "batch", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("currency", models.TextField(db_collation="C")),
                ("rate", models.FloatField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Investee",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "investee", "date", "batch", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("investee", models.TextField(db_collation="C")),
                ("category", models.TextField(blank=True)),
                ("funding", models.FloatField(null=True)),
                ("company", models.TextField(blank=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="ListedMember",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "index",
                        "date",
                        "security",
                        "batch",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("index", models.TextField(blank=True)),
                ("security", models.TextField(db_collation="C")),
                ("weight", models.FloatField(null=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="LiveQuote",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "is_fx", "code", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("is_fx", models.BooleanField()),
                ("code", models.TextField(db_collation="C")),
                ("value", models.FloatField()),
                ("at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="OverriddenPrice",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "security", "date", "batch", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("security", models.TextField(db_collation="C")),
                ("close", models.FloatField(null=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Price",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "security", "date", "batch", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("security", models.TextField(db_collation="C")),
                ("close", models.FloatField()),
                ("volume", models.FloatField(null=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="PriceOverride",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("awaiting", "awaiting confirmation"),
                            ("confirmed", "confirmed"),
                            ("declined", "declined"),
                        ],
                        default="awaiting",
                        max_length=10,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                ("entered_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                ("reviewed_at", models.DateTimeField(null=True)),
                ("batch", models.IntegerField(db_index=True, null=True)),
                ("security", models.TextField(db_collation="C")),
                ("date", models.DateField()),
                ("close", indexadmin.core.records.ExactField(decimal_places=30, max_digits=60, null=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="ResearchValue",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "security",
                        "field",
                        "date",
                        "batch",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("security", models.TextField(db_collation="C")),
                ("field", models.TextField(db_collation="C")),
                ("value", models.TextField(blank=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="SavedMapping",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.SlugField(unique=True)),
                ("kind", models.CharField(max_length=20)),
                ("options", models.JSONField()),
            ],
        ),
        migrations.CreateModel(
            name="Security",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("currency", models.CharField(max_length=3)),
                ("exchange", models.CharField(max_length=10)),
                ("country", models.CharField(max_length=2)),
                ("name", models.TextField(blank=True)),
                ("company", models.TextField()),
                ("type", models.TextField()),
                ("listed", models.DateField(null=True)),
                ("isin", models.CharField(blank=True, max_length=12, verbose_name="ISIN")),
                ("ticker", models.TextField(blank=True)),
                ("code", models.TextField(db_collation="C", unique=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="SecurityRecord",
            fields=[
                ("currency", models.CharField(max_length=3)),
                ("exchange", models.CharField(max_length=10)),
                ("country", models.CharField(max_length=2)),
                ("name", models.TextField(blank=True)),
                ("company", models.TextField()),
                ("type", models.TextField()),
                ("listed", models.DateField(null=True)),
                ("isin", models.CharField(blank=True, max_length=12, verbose_name="ISIN")),
                ("ticker", models.TextField(blank=True)),
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "security", "batch", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("security", models.TextField(db_collation="C")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.TextField()),
                ("sha256", models.CharField(max_length=64)),
                ("kind", models.CharField(max_length=20)),
                ("index", models.CharField(blank=True, max_length=120)),
                ("options", models.JSONField(default=dict)),
                ("preview", models.JSONField(default=dict)),
                ("uploaded_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                ("outcome", models.TextField(blank=True)),
            ],
        ),
        migrations.CreateModel(
            name="ActionVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("ex_date", models.DateField()),
                ("security", models.TextField(db_collation="C")),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("cash_dividend", "Cash dividend"),
                            ("special_dividend", "Special dividend"),
                            ("rights", "Rights issue"),
                            ("buyback", "Buyback"),
                            ("spin_off", "Spin-off"),
                            ("split", "Split"),
                            ("stock_dividend", "Stock dividend"),
                            ("capital_reduction", "Capital reduction"),
                            ("acquisition", "Acquisition"),
                            ("delisting", "Delisting"),
                            ("nationalisation", "Nationalisation"),
                            ("insolvency", "Insolvency"),
                            ("takeover_bid", "Takeover bid"),
                            ("suspension", "Suspension"),
                            ("exchange_change", "Change of exchange"),
                        ],
                        max_length=20,
                    ),
                ),
                ("ratio", models.TextField(blank=True)),
                ("amount", indexadmin.core.records.ExactField(decimal_places=30, max_digits=60, null=True)),
                ("currency", models.CharField(blank=True, max_length=3)),
                ("price", indexadmin.core.records.ExactField(decimal_places=30, max_digits=60, null=True)),
                ("other", models.TextField(blank=True, db_collation="C")),
                ("cancelled", models.BooleanField(default=False)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("awaiting", "awaiting confirmation"),
                            ("confirmed", "confirmed"),
                            ("declined", "declined"),
                        ],
                        default="awaiting",
                        max_length=10,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                ("entered_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                ("reviewed_at", models.DateTimeField(null=True)),
                ("batch", models.IntegerField(db_index=True, null=True)),
                ("row", models.IntegerField(default=0)),
                (
                    "entered_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "reviewed_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Batch",
            fields=[
                ("number", models.PositiveIntegerField(primary_key=True, serialize=False)),
                ("kind", models.CharField(max_length=20)),
                ("source", models.TextField()),
                ("sha256", models.CharField(blank=True, db_index=True, max_length=64)),
                ("options", models.JSONField(default=dict)),
                ("reason", models.TextField(blank=True)),
                ("rows", models.PositiveIntegerField()),
                ("rows_digest", models.CharField(max_length=64)),
                ("earliest", models.DateField(null=True)),
                ("stored_at", models.DateTimeField(default=indexadmin.core.clock.now)),
                (
                    "stored_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Closure",
            fields=[
                ("date", models.DateField()),
                ("batch", models.IntegerField()),
                ("row", models.IntegerField()),
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "exchange", "date", "batch", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("exchange", models.TextField(db_collation="C")),
                ("closed", models.BooleanField()),
            ],
            options={
                "abstract": False,
                "indexes": [django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="closure_batch")],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="closure",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="f0daae179fba165f28b4ba53e7307da8e2a11c1f",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_450b9",
                    table="market_closure",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="closure",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="a674b4a255a069d8d2f6826176d76788ff947146",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_5a155",
                    table="market_closure",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="corporateaction",
            index=models.Index(fields=["security", "ex_date"], name="action_security"),
        ),
        migrations.AddIndex(
            model_name="corporateaction",
            index=models.Index(fields=["ex_date", "id"], name="action_ex_date"),
        ),
        migrations.AddIndex(
            model_name="corporateaction",
            index=models.Index(condition=models.Q(("status", "awaiting")), fields=["ex_date"], name="action_awaiting"),
        ),
        migrations.AddField(
            model_name="actionversion",
            name="action",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="versions", to="market.corporateaction"
            ),
        ),
        migrations.AddIndex(
            model_name="countryrule",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="countryrule_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="countryrule",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="3028fca6b6e96c9fa191bbc28f347a7c23105b5d",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_cc207",
                    table="market_countryrule",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="countryrule",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="ccaf5423804bc038ca893dc1453d5865fffa3ce8",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_8316b",
                    table="market_countryrule",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="disruption",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="disruption_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="disruption",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="20814ea0f1c7330c7770a27f54d638569f808840",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_38a61",
                    table="market_disruption",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="disruption",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="cea8a3136c49443bfbd190b9f85f36e4781bbc4d",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_765a5",
                    table="market_disruption",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="fundinground",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="fundinground_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="fundinground",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="0401bb40d2ebe887f82e055394dce1f2f44999ac",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_328d3",
                    table="market_fundinground",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="fundinground",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="ab8a4216c306857654d4bb8dcfcbcb2f23a67969",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_11d68",
                    table="market_fundinground",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="fxrate",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="fxrate_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="fxrate",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="bd8b84374f92b7edfa587bd14275e99ce556dfdc",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_0604e",
                    table="market_fxrate",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="fxrate",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="3a45713f998a909a28eb3748d5a581262a22777f",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_0ba38",
                    table="market_fxrate",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="interestrate",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="interestrate_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="interestrate",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="1278fdb516591d5c7f88b633ce98f13e8e7d0562",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_05da5",
                    table="market_interestrate",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="interestrate",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="3bf30d8f678e100d41bc5f9a553a466df51d6555",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_4b125",
                    table="market_interestrate",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="investee",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="investee_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="investee",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="ff47f4c97ba7712cb7cdb0c3884b8800be0ba065",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_42e60",
                    table="market_investee",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="investee",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="dc1eb8399851ec0ac34b34f29cb553fa874fbee5",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_8c39b",
                    table="market_investee",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="listedmember",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="listedmember_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="listedmember",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="6750cc9b8c5863ba2c144c1af5372d7fe60e702a",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_a6c09",
                    table="market_listedmember",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="listedmember",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="6919f1352a5aba6c4877ad9f920954177dbc43f7",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_57fd0",
                    table="market_listedmember",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="overriddenprice",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="overriddenprice_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="overriddenprice",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="07df292949ae3e954ee07b61387c24a00d13333f",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_ca0c0",
                    table="market_overriddenprice",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="overriddenprice",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="4660fa4f2d2468929d5409ffd0c2e78930d09299",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_4919d",
                    table="market_overriddenprice",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="price",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="price_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="price",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="0c4367ff5b93e31b6687620456ab086fcca3bffd",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_4c927",
                    table="market_price",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="price",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="a1df672d51fc33500a7c505f260f995cd168bb34",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_aee6a",
                    table="market_price",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddField(
            model_name="priceoverride",
            name="entered_by",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="priceoverride",
            name="reviewed_by",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddIndex(
            model_name="researchvalue",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="researchvalue_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="researchvalue",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="d0c9e5c3e25ca2e97e3375b586bf46f6098b8546",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_70a19",
                    table="market_researchvalue",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="researchvalue",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="e420a3759d3c118260df3c865d2261d32dbce963",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_610fd",
                    table="market_researchvalue",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="securityrecord",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="securityrecord_batch"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="securityrecord",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="4f4a396e84e320d4440f305c9a9d36cc519f0960",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_5f216",
                    table="market_securityrecord",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="securityrecord",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="c6452a26ba84248da879448b171958d6fb5cbebf",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_1ea9f",
                    table="market_securityrecord",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddField(
            model_name="upload",
            name="uploaded_by",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="actionversion",
            name="upload",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="versions", to="market.upload"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="batch",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="fefb0cbc70f95e18d8a6d9caaf661d40c69b910a",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_39893",
                    table="market_batch",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="batch",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="c783fe8b408657b3cbfbe2cc3bb1103eca0beaf6",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_c3df0",
                    table="market_batch",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="priceoverride",
            constraint=models.CheckConstraint(
                condition=models.Q(("reviewed_by", models.F("entered_by")), ("state", "confirmed"), _negated=True),
                name="priceoverride_two_people",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="priceoverride",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.state <> 'awaiting')",
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="0e22ecd55141c1dbb955b6d8a53ae6dd64ebab99",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_489b7",
                    table="market_priceoverride",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="priceoverride",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="9607fa9fac39c62926c1b1966e90c0b834c0423a",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_1dc80",
                    table="market_priceoverride",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="actionversion",
            index=models.Index(fields=["security", "ex_date"], name="version_security"),
        ),
        migrations.AddIndex(
            model_name="actionversion",
            index=models.Index(
                condition=models.Q(("type", "cash_dividend"), _negated=True), fields=["security"], name="version_rare"
            ),
        ),
        migrations.AddIndex(
            model_name="actionversion",
            index=models.Index(
                condition=models.Q(("other", ""), _negated=True), fields=["other"], name="version_other"
            ),
        ),
        migrations.AddIndex(
            model_name="actionversion",
            index=models.Index(condition=models.Q(("state", "awaiting")), fields=["security"], name="version_awaiting"),
        ),
        migrations.AddConstraint(
            model_name="actionversion",
            constraint=models.CheckConstraint(
                condition=models.Q(("reviewed_by", models.F("entered_by")), ("state", "confirmed"), _negated=True),
                name="actionversion_two_people",
            ),
        ),
        migrations.AddConstraint(
            model_name="actionversion",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "awaiting")), fields=("action",), name="one_version_awaits"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="actionversion",
            trigger=pgtrigger.compiler.Trigger(
                name="no_change",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition="WHEN (OLD.state <> 'awaiting')",
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="512b95066a44d8a2272ef4a60d5019a8e5d9de11",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_no_change_823ea",
                    table="market_actionversion",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="actionversion",
            trigger=pgtrigger.compiler.Trigger(
                name="no_truncate",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION '% holds permanent records, which can''t be changed or deleted', TG_TABLE_NAME;",
                    hash="56bf80fd1926079eb261bf546ec1cc67dcb4992c",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_no_truncate_c17c1",
                    table="market_actionversion",
                    when="BEFORE",
                ),
            ),
        ),
    ]
