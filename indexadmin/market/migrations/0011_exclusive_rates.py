from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("market", "0010_further_identifiers"),
    ]

    operations = [
        migrations.AddField(model_name="fxrate", name="exclusive", field=models.BooleanField(null=True)),
    ]
