"""Filters above a table. They live in the address, so every filtered view has a link."""

from typing import Any, ClassVar, TypeVar

from django import forms
from django.db.models import Model, Q, QuerySet

from indexadmin.core.queries import FILTERS

Row = TypeVar("Row", bound=Model)


class Filters(forms.Form):
    """`lookups` gives each field's lookup, or several of which any may match."""

    lookups: ClassVar[dict[str, str | tuple[str, ...]]] = {}

    def __init_subclass__(cls) -> None:
        FILTERS.update(cls.declared_fields)

    def __init__(self, data: Any = None) -> None:
        super().__init__(data, label_suffix="", auto_id="filter-%s")
        for field in self.fields.values():
            field.required = False
            if isinstance(field, forms.ModelChoiceField):
                field.empty_label = "Any"
            elif isinstance(field, forms.ChoiceField):
                field.choices = [("", "Any"), *field.choices]  # type: ignore[misc]

    def apply(self, rows: QuerySet[Row]) -> QuerySet[Row]:
        """A filter that can't be read shows its error and no rows, rather than all."""
        if not self.is_valid():
            return rows.none()
        for name, value in self.cleaned_data.items():
            if value and name in self.lookups:
                rows = rows.filter(self.condition(name, value))
        return rows

    def condition(self, name: str, value: Any) -> Q:
        lookups = self.lookups[name]
        return Q.create([(lookup, value) for lookup in ([lookups] if isinstance(lookups, str) else lookups)], Q.OR)
