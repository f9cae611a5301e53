"""Tables of securities, and of a review's account."""

from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import Any

from calculations.factors import Factors
from calculations.reviews.account import Account, Limit, WeightsAccount
from indexadmin.core.tables import LONGEST_UNFOLDED, Column, Table
from indexadmin.indices.display import reasons
from indexadmin.market.models import Security

SECURITY = Column("Security", "security", "name", link="security.get_absolute_url")
ID = Column("Id", "security.code", "code", minor=True)


def security_columns(
    codes: Iterable[str], code_of: Callable[[Any], str] = attrgetter("security")
) -> tuple[Column, Column]:
    """The name and the id, for rows that have only the id."""
    named = Security.named(codes)

    def security(row: object) -> Security:
        return named.get(code_of(row)) or Security(pk=0, code=code_of(row))

    return (
        Column("Security", security, "name", link=lambda row: security(row).get_absolute_url()),
        Column("Id", code_of, "code", minor=True),
    )


def factors_table(factors: Mapping[str, Factors], note: str = "") -> Table | None:
    """N, F and C, whose product is a benchmark's index shares. The capped come first."""
    if not factors:
        return None
    columns = [
        *security_columns(factors, str),
        Column("Shares outstanding", lambda code: factors[code].shares_outstanding, "count"),
        Column("Free float", lambda code: factors[code].free_float, "percent"),
        Column("Capping factor", lambda code: factors[code].capping_factor, "rate"),
        Column("Index shares", lambda code: factors[code].shares, "count"),
    ]
    codes = sorted(factors, key=lambda code: (factors[code].capping_factor, code))
    return Table("Shares outstanding × free float × capping factor", columns, codes, per_page=250, note=note)


def sizes_table(account: WeightsAccount, note: str = "") -> Table | None:
    """What gives each member its shares, where the index holds real ones."""
    members = {code: one for code, one in account.weights.items() if one.final}
    if by := {code: one.price_factor for code, one in members.items() if one.price_factor}:
        columns = [*security_columns(by, str), Column("Shares held", by.get, "shares")]
        return Table("Price factors", columns, list(by), per_page=250, note=note)
    return factors_table({code: one.factors for code, one in members.items() if one.factors}, note)


def reserves_table(account: Account) -> Table | None:
    if not (account.plan and account.plan.reserves):
        return None
    codes = account.plan.reserves
    columns = [
        Column("No.", lambda code: codes.index(code) + 1, "count"),
        security_columns(codes, str)[0],
        Column("Why it is left out", lambda code: verdict_of(account, code), "prose"),
    ]
    note = "When an exit removes a member, the first of these that is still eligible takes its place, with no vote."
    return Table("Reserves", columns, codes, note=note)


def weight_steps(account: Account, code: str) -> str:
    weight = account.weights.get(code)
    steps = [(account.basis, weight.start), *weight.moves] if weight else []
    return " → ".join(f"{reasons.in_words(rule)}: {value:.2%}" for rule, value in steps)


def verdict_of(account: Account, code: str) -> str:
    """Why it is in or out. A selected stock's reason lists every rule that it passed, so it gets a lead."""
    selected, reason = account.candidates.get(code, (False, ""))
    return reasons.in_words(f"Selected. {reason}" if selected and len(reason) > LONGEST_UNFOLDED else reason)


def candidates_table(title: str, account: Account, left_out: Iterable[str] | None = None) -> Table:
    """Of every candidate, or only of these that are left out. Its rows are their ids."""
    verdicts = {code: "in" if selected else "out" for code, (selected, _) in account.candidates.items()}
    weights = {code: weight.final for code, weight in account.weights.items()}
    codes = sorted(
        verdicts if left_out is None else left_out, key=lambda one: (verdicts[one], -weights.get(one, 0), one)
    )
    columns = [*security_columns(codes, str), Column("Why", lambda code: verdict_of(account, code), "prose")]
    if left_out is None:
        columns.insert(2, Column("Verdict", verdicts.get, "status"))
        columns += [
            Column("Weight", weights.get, "percent"),
            Column("How the weight came about", lambda code: weight_steps(account, code), "prose", minor=True),
        ]
    return Table(title, columns, codes, "None.", 200)


def limits_table(account: Account) -> Table | None:
    """An average may be of any unit, and then each row names its own."""
    mixed = any(limit.unit != "percent" for limit in account.limits)

    def figures(label: str, of: Callable[[Limit], float]) -> Column:
        if not mixed:
            return Column(label, of, "percent")
        return Column(label, lambda limit: round(100 * of(limit), 2) if limit.unit == "percent" else of(limit), "price")

    columns = [
        Column("Limit", lambda limit: reasons.in_words(limit.rule), "name"),
        *([Column("Unit", lambda limit: "%" if limit.unit == "percent" else limit.unit)] if mixed else []),
        figures("Bound", lambda limit: limit.limit),
        figures("Reached", lambda limit: limit.used),
        figures("Headroom", lambda limit: max(0.0, limit.headroom)),
        Column("Status", lambda limit: "at the limit" if limit.headroom < 1e-8 else "passes", "status", minor=True),
    ]
    return Table("Limits", columns, account.limits) if account.limits else None
