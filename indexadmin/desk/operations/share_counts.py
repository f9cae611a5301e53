from django import forms

from indexadmin.core.access import CALCULATORS
from indexadmin.core.operations import DayField, Operation, ProseField
from indexadmin.market import share_counts
from indexadmin.market.fields import SecurityField


class EnterShareCount(Operation[None]):
    url_name = "enter-share-count"
    route = "share-counts/new/"
    allowed = CALCULATORS
    section = "actions"
    title = "Change a share count"
    button = "Save for confirmation"
    intro = (
        "For a placing, a conversion or a cancellation of shares. Once a second person signs, reviews read the new "
        "count, and an index whose rulebook follows share changes takes it between reviews."
    )
    service = staticmethod(share_counts.enter)

    security = SecurityField()
    day = DayField(label="As of", help_text="An index that follows share changes takes it after this day's close.")
    count = forms.IntegerField(
        label="Shares outstanding",
        min_value=1,
        max_value=10**15,
        widget=forms.TextInput({"inputmode": "numeric"}),
        help_text="The new total, after any split up to that day.",
    )
    reason = ProseField(label="Source or remark")


OPERATIONS = (EnterShareCount,)
