from typing import Any

from django import forms
from stdnum import isin

from calculations.currencies import currency_code
from indexadmin.core.refusals import RefusalError
from indexadmin.market import identifiers
from indexadmin.market.models import Security


class SecurityField(forms.CharField):
    """Suggests securities as one types, and gives the one that was meant."""

    def __init__(self, **options: Any) -> None:
        widget = forms.TextInput({"data-suggest": "securities", "autocomplete": "off"})
        options.setdefault("help_text", "Its name, id, ticker or ISIN.")
        super().__init__(widget=widget, max_length=200, **options)

    def get_bound_field(self, form: forms.BaseForm, field_name: str) -> forms.BoundField:
        """Where a link has filled in an id, says whose it is."""
        bound = super().get_bound_field(form, field_name)
        if not form.is_bound and bound.initial:
            bound.help_text = str(Security.objects.filter(code=bound.initial).first() or self.help_text)
        return bound

    def clean(self, value: Any) -> Security | None:
        text = super().clean(value)
        try:
            return identifiers.find(text) if text else None
        except RefusalError as refusal:
            raise forms.ValidationError(str(refusal)) from None


class CurrencyField(forms.RegexField):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            r"^[A-Za-z]{3}\Z",
            strip=True,
            error_messages={"invalid": "A currency is three letters, such as USD."},
            **options,
        )

    def clean(self, value: Any) -> str:
        return currency_code(str(super().clean(value)))


class CodeField(forms.RegexField):
    """A country or an exchange."""

    def __init__(self, length: int, **options: Any) -> None:
        super().__init__(
            rf"^[A-Za-z0-9]{{{length}}}\Z",
            strip=True,
            error_messages={"invalid": f"This code has {length} characters."},
            **options,
        )

    def clean(self, value: Any) -> str:
        return str(super().clean(value)).upper()


class IsinField(forms.CharField):
    def clean(self, value: Any) -> str:
        text = super().clean(value)
        if text and not isin.is_valid(text):
            raise forms.ValidationError("This is not a valid ISIN: its form or its check digit is wrong.")
        return str(isin.compact(text))


def figure_field(**options: Any) -> forms.DecimalField:
    return forms.DecimalField(
        required=False,
        min_value=0,
        max_digits=28,
        decimal_places=14,
        widget=forms.TextInput({"inputmode": "decimal"}),
        **options,
    )
