from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0002_cache"),
    ]

    operations = [
        migrations.CreateModel(
            name="UnsentTask",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("task", models.TextField()),
                ("arguments", models.JSONField()),
            ],
        ),
        migrations.AddField(
            model_name="mail",
            name="attempts",
            field=models.PositiveIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="mail",
            name="discarded_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="mail",
            name="fault",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="mail",
            name="retry_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="mail",
            name="set_aside_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="mail",
            name="tried_at",
            field=models.DateTimeField(null=True),
        ),
    ]
