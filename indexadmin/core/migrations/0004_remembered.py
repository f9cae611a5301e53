from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0003_undelivered"),
    ]

    operations = [
        migrations.CreateModel(
            name="Remembered",
            fields=[
                ("slot", models.TextField(db_collation="C", primary_key=True, serialize=False)),
                ("mark", models.CharField(max_length=64)),
                ("value", models.BinaryField()),
                ("kept_at", models.DateTimeField()),
            ],
        ),
        # Not worth the write-ahead log, or the time to compress.
        migrations.RunSQL(
            "ALTER TABLE core_remembered SET UNLOGGED, ALTER value SET STORAGE EXTERNAL", migrations.RunSQL.noop
        ),
    ]
