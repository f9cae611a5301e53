"""What a batch changed, as the cause of a correction."""

from calculations.figures import counted
from indexadmin.market.models import ActionVersion, Batch, Disruption, Price, PriceOverride, Security

_MOST_NAMED = 5


def cause_of(batch: Batch, held: set[str]) -> str:
    """Nothing where it is only about other securities.

    Licensees read it too, so it gives neither a calculator's reasons nor a vendor's file, nor a figure that a later
    batch may have replaced.
    """
    if batch.rows == 1 and (version := ActionVersion.objects.filter(batch=batch.number).first()):
        what = "was cancelled" if version.cancelled else f"was entered as {version.in_names}"
        return f"{version} {what}" if {version.security, version.other} & held else ""
    if override := PriceOverride.objects.filter(batch=batch.number).first():
        what = "was set by hand" if override.close else "is the vendor's again"
        return f"The close of {Security.label(override.security)} on {override.date} {what}" * (
            override.security in held
        )
    if batch.kind == "prices" and batch.rows <= _MOST_NAMED:
        rows = Price.objects.filter(batch=batch.number, security__in=held).order_by("security", "date")
        closes = ", ".join(f"{Security.label(one.security)} on {one.date}" for one in rows)
        return closes and f"The vendor sent a new close for {closes}"
    if batch.kind == "disruptions":
        declared = Disruption.objects.get(batch=batch.number)
        return f"{declared}" + (f" to {declared.last_day}" if declared.last_day else "")
    return f"{counted(batch.rows, 'row')} of {batch.kind}, dated from {batch.earliest}"
