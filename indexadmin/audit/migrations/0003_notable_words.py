import django.contrib.postgres.indexes
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("audit", "0002_seals"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="event",
            index=django.contrib.postgres.indexes.GinIndex(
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
                fields=["words"],
                name="event_notable_words",
            ),
        ),
    ]
