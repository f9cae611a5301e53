"""Gives each action a row with a type, however the file arranges them, and marks those that are called off."""

import re
from collections.abc import Mapping

import polars as pl

from calculations.tables.findings import Findings, RefusalError, quoted
from calculations.tables.headers import bare_key
from calculations.tables.numbers import is_no_value
from calculations.tables.purposes import from_purposes
from calculations.tables.ratios import DIRECTED
from calculations.tables.synonyms import ACTION_WORDS, DIVIDEND_HEADERS, SPLIT_HEADERS, keys_of
from calculations.tables.table import ReadOptions
from calculations.tables.text import FLAGS, as_keyword, as_text, distinct, plain_key
from calculations.tables.vendors import Vendor

NOUGHT = r"^-?0*[.,]?0*$"
_ONE = r"^1(?:[.,]0*)?(?: ?[:/] ?1(?:[.,]0*)?)?$"
_TERMS = ("ratio", "amount", "special", "bonus")
_LEAVING = ("acquisition", "delisting", "insolvency")
_SPLIT_IN_WORDS = r"(?i)^(?<new>[0-9.]+)[ -]for[ -](?<old>[0-9.]+) (?:reverse )?(?:stock )?split$"
_OMITTED = "(?i)^(?:cancell?ed|omitted|discontinued)$"
# These change no price, and an id is permanent.
_NOTICE = (
    r"(?i)^(?:(?:name|ticker|symbol|isin)[ _]?change(?:from|to)?|[ae]gm|(?:annual )?general meeting|"
    r"listed|initiated|relation|acquisitionof)$"
)

# The beginnings of a status, in order: "not cancelled" is no cancellation.
_STATUSES = {
    "firm": keys_of(
        "notcancel confirm complete final paid active effective approved announced declared "
        "new updated amended revised "
        "ok valid applied processed executed done actual live gone bestätigt conferm 实施 實施 確定 확정"
    ),
    "cancelled": keys_of(
        "cancel canc cxl withdraw delete void rescind revoke annul anul abandon terminat reject omit calledoff lapsed "
        "storn abgesagt widerruf gestrichen revoca geannuleerd makulerad inställd avlyst odwołan iptal отмен "
        "取消 撤销 撤銷 撤回 停止实施 中止 취소 철회"
    ),
    "planned": keys_of(
        "pending propos estimat forecast project expect tentativ prelim unconfirm 预案 股东大会通过 予想"
    ),
}


def as_actions(
    cells: pl.DataFrame, headers: Mapping[str, str], vendor: Vendor, options: ReadOptions, findings: Findings
) -> pl.DataFrame:
    cells = _without_labels(_with_status(cells, findings))
    if (spelt := _spelt_splits(cells, findings)) is not None:
        cells = cells.with_columns(ratio=spelt.fill_null(_ratios(cells)))
        headers = {**headers, "ratio": headers.get("ratio", "split") if "type" in cells.columns else "split"}
    if "type" in cells.columns:
        cells = _with_shared_terms(_without_notices(cells, findings), headers, findings)
        if bare_key(headers.get("ratio", "")) in SPLIT_HEADERS:  # such a column has a nought beside a dividend
            cells = cells.with_columns(pl.when(~pl.col("ratio").cast(pl.String).str.contains(NOUGHT)).then("ratio"))
        return cells
    if "purpose" in cells.columns and not options.type:
        return from_purposes(cells, options.date_order, findings)
    valued = "ratio" not in cells.columns and bare_key(headers.get("amount", "")) == "value"
    if valued and (options.type or type_in_name(findings.file)) == "split":
        cells = cells.rename({"amount": "ratio"})
    if "ratio" in cells.columns and (vendor.split_inverted or vendor.split_less_one):
        cells = cells.with_columns(ratio=_vendor_splits(cells["ratio"], vendor))
        headers = {**headers, "ratio": "split"}
    return _typed(cells, headers, options, findings)


def _without_labels(cells: pl.DataFrame) -> pl.DataFrame:
    """Yahoo's pages write `0.24 Dividend` and `4:1 Stock Splits`."""
    labels = {"amount": r"(?i) dividend$", "ratio": r"(?i) (?:stock )?splits?$"}
    written = (column for column in labels if cells.schema.get(column) == pl.String)
    return cells.with_columns(pl.col(column).str.replace(labels[column], "") for column in written)


def _spelt_splits(cells: pl.DataFrame, findings: Findings) -> pl.Series | None:
    """Ratios from words such as `4-for-1 split`, else from the counts of shares. Some vendors' ratio is the inverse."""
    worded = pl.repeat(None, cells.height, dtype=pl.String, eager=True)
    if "description" in cells.columns:
        parts = cells["description"].cast(pl.String).str.extract_groups(_SPLIT_IN_WORDS).struct.unnest()
        worded = parts["new"] + "/" + parts["old"]
    if not {"old_shares", "new_shares"} <= set(cells.columns):
        return worded if worded.is_not_null().any() else None
    new, old = (as_text(cells[column]).cast(pl.String) for column in ("new_shares", "old_shares"))
    if "ratio" in cells.columns:
        counts = new.cast(pl.Float64, strict=False) / old.cast(pl.Float64, strict=False)
        given = _ratios(cells).cast(pl.Float64, strict=False)
        inverse = ((counts * given - 1).abs() < 0.001) & ((counts / given - 1).abs() > 0.01) & worded.is_null()
        cause = "is the inverse of the counts of shares; leave out the wrong one with --map ratio= or --map new_shares="
        findings.add_cells(cells, "ratio", inverse.fill_null(False), cause)
    return worded.fill_null(new + "/" + old)


def _without_notices(cells: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    type = pl.col("type").cast(pl.String)
    cells = findings.leave_out(cells, type.str.contains(_NOTICE), "of meetings, renamings and other notices")
    return findings.leave_out(cells, type.str.contains(_OMITTED), "of dividends that were not paid")


def _with_shared_terms(cells: pl.DataFrame, headers: Mapping[str, str], findings: Findings) -> pl.DataFrame:
    """Bloomberg and others have one column for a dividend's cash and a split's ratio."""
    if "amount" not in cells.columns or "ratio" in cells.columns:
        return cells
    types = as_keyword(as_text(cells["type"]).cast(pl.String)).replace(ACTION_WORDS)
    splits = types.is_in(["split", *DIRECTED]).fill_null(False)
    # Beside a takeover, such a column has the size of the deal.
    idle = splits | (types.is_in(_LEAVING).fill_null(False) & (bare_key(headers["amount"]) == "value"))
    if splits.any():
        findings.note(f"The splits' ratios were taken from the column {quoted(headers['amount'])}.")
        cells = cells.with_columns(ratio=pl.when(splits).then(pl.col("amount").cast(pl.String)))
    return cells.with_columns(pl.when(~idle).then("amount"))


def _ratios(cells: pl.DataFrame) -> pl.Series:
    return cells["ratio"].cast(pl.String) if "ratio" in cells.columns else pl.Series([None], dtype=pl.String)


def _vendor_splits(cells: pl.Series, vendor: Vendor) -> pl.Series:
    text = cells.cast(pl.String)
    number = text.cast(pl.Float64, strict=False)
    written = (number + 1).round(10).cast(pl.String) if vendor.split_less_one else "1/" + text
    return written.zip_with(number.is_not_null(), text)


def type_in_name(name: str) -> str | None:
    """As in splits.csv and ACME_dividends.csv."""
    words = set(re.findall("[a-z]+", name.lower()))
    named = {"split": {"split", "splits"}, "cash_dividend": {"dividend", "dividends", "div", "divs"}}
    types = [type for type, names in named.items() if words & names]
    others = {"reverse"} if types == ["split"] else {"special", "stock"}
    return types[0] if len(types) == 1 and not words & others else None


def _typed(cells: pl.DataFrame, headers: Mapping[str, str], options: ReadOptions, findings: Findings) -> pl.DataFrame:
    """Each column of terms holds one type of action, and has nothing, a nought or a factor of 1 on other days."""
    present = [column for column in _TERMS if column in cells.columns]
    keys = {column: bare_key(header) for column, header in headers.items()}
    filed = type_in_name(findings.file) or type_in_name(re.sub("(dividend|split)", r" \1 ", keys["ex_date"]))
    types = {
        "ratio": "split" if keys.get("ratio") in SPLIT_HEADERS or filed == "split" else None,
        "amount": "cash_dividend" if keys.get("amount") in DIVIDEND_HEADERS or filed == "cash_dividend" else None,
        "special": "special_dividend",
        "bonus": "stock_dividend",
    }
    if options.type and not (len(present) > 1 and all(types[column] for column in present)):
        return cells.with_columns(type=pl.lit(options.type))
    if not present or not all(types[column] for column in present):
        raise RefusalError(
            "the column 'type' is missing; if all rows are of one type, such as split or cash_dividend, name it with "
            "--type, or name its column with --map type=HEADER",
            findings.header_row,
            "type",
        )
    parts = []
    for column in present:
        text = cells[column].cast(pl.String)
        idle = is_no_value(cells[column]) | text.str.contains(f"{NOUGHT}|{_ONE}" if column == "ratio" else NOUGHT)
        term = "ratio" if column in ("ratio", "bonus") else "amount"
        rest = cells.drop(*_TERMS, "price", "other", *(["currency"] if term == "ratio" else []), strict=False)
        parts.append(rest.with_columns(cells[column].alias(term), type=pl.lit(types[column])).filter(~idle))
    rows = pl.concat(parts, how="diagonal_relaxed").sort("row", maintain_order=True)
    findings.leave_out(cells, ~pl.col("row").is_in(rows["row"].implode()), "without a dividend or a split")
    return rows


def _status(text: str) -> str:
    key = plain_key(text)
    known = next((status for status, starts in _STATUSES.items() if key.startswith(starts)), "")
    return known or ("cancelled" if "cancel" in key else "unknown")


def _with_status(cells: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Adds `_status`, and `_said` with the file's own word."""
    if not {"status", "cancelled"} & set(cells.columns):
        return cells
    said = as_text(cells["status"]) if "status" in cells.columns else pl.repeat("ok", cells.height, eager=True)
    status = said.replace_strict(
        {word: _status(word) for word in distinct(said)}, default="firm", return_dtype=pl.String
    )
    if "cancelled" in cells.columns:
        yes = ["1", "x", *(word for word, flag in FLAGS.items() if flag)]
        status = status.set(as_text(cells["cancelled"]).str.to_lowercase().is_in(yes).fill_null(False), "cancelled")
    cells = cells.with_columns(_status=status, _said=said)
    undated = is_no_value(cells["ex_date"]) & status.is_in(["cancelled", "planned"])
    return findings.leave_out(cells, undated, "of cancelled or planned actions without an ex-date")


def without_cancelled(frame: pl.DataFrame, findings: Findings) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """The actions that stand, and those that are called off. A cancellation also ends its earlier announcement."""
    if "_status" not in frame.columns:
        return frame, None
    is_cancelled = pl.col("_status") == "cancelled"
    same = ("security", "ex_date", "type", "ratio", "amount")
    last = pl.col("row").filter(is_cancelled).max().over(same)
    twins = frame.with_columns(_last=last).filter(~is_cancelled).drop_nulls("_last")
    for row in twins.iter_rows(named=True):
        outcome = "left out" if row["row"] < row["_last"] else "kept"
        cause = f"the action in row {row['row']} is cancelled in row {row['_last']}; by the later row it was {outcome}"
        findings.doubt("action_status", cause, row["security"] or "", row["ex_date"])
    standing = findings.leave_out(frame, is_cancelled | (pl.col("row") < last).fill_null(False), "of cancelled actions")
    for row in standing.filter(pl.col("_status") != "firm").iter_rows(named=True):
        cause = f"the action in row {row['row']} was kept, though its status is {quoted(row['_said'])}"
        findings.doubt(
            "action_status", cause, row["security"] or "", row["ex_date"], suspect=row["_status"] == "unknown"
        )
    cancelled = frame.filter(is_cancelled).join(standing, on=same, how="anti", nulls_equal=True, maintain_order="left")
    return standing, cancelled.select(pl.exclude("^_.*$")).drop_nulls(["security", "ex_date", "type"])
