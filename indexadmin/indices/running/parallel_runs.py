"""The one form of a parallel run, which most never need."""

from typing import Any

from django import forms
from django.urls import reverse

from indexadmin.core.access import CALCULATORS
from indexadmin.indices.deciding.operations import IndexOperation
from indexadmin.indices.models import ParallelRun
from indexadmin.indices.parallel import runs


class SetParallelRun(IndexOperation):
    url_name = "parallel-run-settings"
    route = "indices/<slug:slug>/parallel-run/settings/"
    allowed = CALCULATORS
    title = "Parallel run settings"
    intro = "A parallel run publishes nothing. Stopping it, or widening the tolerance, erases no break from its record."
    button = "Save"
    done = "Saved."
    check = staticmethod(runs.check_may_set)
    service = staticmethod(runs.change_settings)

    mode = forms.ChoiceField(label="Run it", choices=ParallelRun.Mode.choices)
    tolerance_bp = forms.FloatField(
        label="Tolerance, in basis points",
        min_value=0,
        max_value=100,
        help_text="By which the two returns of a day may differ, beyond what rounding explains.",
    )

    def prepare(self) -> None:
        settings = ParallelRun.of(self.subject)
        self.initial |= {"mode": settings.mode, "tolerance_bp": settings.tolerance_bp}

    def leads_to(self, result: Any) -> str:
        return reverse("parallel-run", args=[self.subject.slug])
