from typing import Any

from django import forms

from calculations.currencies import currency_code
from calculations.tables.codes import CODES
from indexadmin.core.operations import DayField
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


class IdentifierField(forms.CharField):
    """An optional one, checked where it is among `CODES`."""

    def __init__(self, name: str, label: str = "", max_length: int = 40, **options: Any) -> None:
        self._code, self._is_free = CODES.get(name), name == "bloomberg_ticker"
        super().__init__(label=label or CODES[name].label, max_length=max_length, required=False, **options)

    def clean(self, value: Any) -> str:
        text = str(super().clean(value))
        if text and self._code:
            text = text if self._is_free else text.replace(" ", "").upper()
            if not self._code.is_valid(text):
                raise forms.ValidationError(f"This is not {self._code.fault}.")
        return text


class ListingFields(forms.Form):
    name = forms.CharField(max_length=300)
    ticker = forms.CharField(max_length=40, required=False)
    isin = IdentifierField("isin")
    wkn = IdentifierField("wkn")
    bloomberg_ticker = IdentifierField("bloomberg_ticker", help_text="Such as ACME LN Equity.")
    figi = IdentifierField("figi")
    exchange = CodeField(4, help_text="Its MIC, such as XNYS.")
    country = CodeField(2, help_text="Of incorporation, such as US.")
    type = forms.SlugField(initial="common", help_text="common, adr, gdr, …")
    company = forms.CharField(max_length=200, required=False, help_text="An id that one company's listings share.")
    listed = DayField(label="Listed on", required=False)

    def clean_type(self) -> str:
        return str(self.cleaned_data["type"]).lower()


def figure_field(**options: Any) -> forms.DecimalField:
    return forms.DecimalField(
        required=False,
        min_value=0,
        max_digits=28,
        decimal_places=14,
        widget=forms.TextInput({"inputmode": "decimal"}),
        **options,
    )
