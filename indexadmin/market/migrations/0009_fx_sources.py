from django.db import migrations, models

_KEY = "ALTER TABLE market_fxrate DROP CONSTRAINT market_fxrate_pkey, ADD PRIMARY KEY ({}base, quote, date, batch)"


class Migration(migrations.Migration):
    dependencies = [
        ("market", "0008_uploaded_folders"),
    ]

    operations = [
        migrations.AddField(
            model_name="fxrate",
            name="source",
            field=models.TextField(blank=True, db_collation="C", db_default=""),
        ),
        migrations.AddField(model_name="fxrate", name="reserved", field=models.BooleanField(null=True)),
        # Django doesn't alter a composite key itself.
        migrations.RunSQL(
            _KEY.format("source, "),
            _KEY.format(""),
            state_operations=[
                migrations.AlterField(
                    model_name="fxrate",
                    name="pk",
                    field=models.CompositePrimaryKey(
                        "source",
                        "base",
                        "quote",
                        "date",
                        "batch",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
            ],
        ),
    ]
