"""The treatments that a member might look for and that this event doesn't have, each with the reason."""

from calculations.rulebook import Rulebook
from calculations.rulebook.clauses import cite
from indexadmin.indices.deciding.treatment.content import Treatment
from indexadmin.indices.deciding.treatment.options import LABELS, ONE_DAY_ONLY


def unavailable(rules: Rulebook, content: Treatment) -> list[tuple[str, str]]:
    kind = content.event.type
    if kind in ONE_DAY_ONLY:
        return []
    rulebook = cite("The rulebook", rules.committee.clause) + "," * bool(rules.committee.clause)
    reasons = {"successor": f"{rulebook} lets the committee name no successor."}
    if rules.committee.successors or kind == "exchange_change":
        reasons["successor"] = (
            f"A successor must pass every screen, be no member yet, and have no exit of its own. "
            f"On {content.priced_on} no candidate of the pool did."
        )
    if kind not in ("insolvency", "exchange_change"):
        reasons["hold"] = f"{rulebook} doesn't let the committee hold a member at its last price."
    if kind == "acquisition":
        reasons["acquirer_grows"] = (
            "That takes an acquirer that is a member and pays in shares, and a treatment on the ex-date."
        )
    offered = {one.treatment for one in content.options}
    return [(LABELS[name], why) for name, why in reasons.items() if name not in offered]
