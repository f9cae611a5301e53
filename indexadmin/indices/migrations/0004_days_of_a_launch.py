from typing import Any

from django.db import migrations, models
from django.db.models import Q
from django.utils import timezone


def date_approvals(apps: Any, _: Any) -> None:
    """Published closes are never altered, so those that were caught up after a launch are labelled by this day."""
    indices, decisions = apps.get_model("indices", "Index").objects, apps.get_model("governance", "Decision").objects
    for run in apps.get_model("indices", "Run").objects.filter(kind="history"):
        decided_at = decisions.filter(proposal=run.proposal_id).values_list("decided_at", flat=True).first()
        day = timezone.localdate(decided_at or run.at)
        indices.filter(Q(pk=run.index_id) | Q(parent=run.index_id)).update(approved_on=day)


class Migration(migrations.Migration):
    dependencies = [
        ("indices", "0003_fixed_columns"),
    ]

    operations = [
        migrations.AddField(model_name="index", name="approved_on", field=models.DateField(null=True)),
        migrations.AddField(model_name="index", name="taken_over_on", field=models.DateField(null=True)),
        migrations.RunPython(date_approvals, migrations.RunPython.noop),
    ]
