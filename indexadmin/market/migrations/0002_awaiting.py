from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("market", "0001_initial")]
    operations = [
        migrations.AddIndex(
            "actionversion",
            models.Index(fields=["security"], condition=models.Q(state="awaiting"), name="version_awaiting"),
        )
    ]
