"""The demo's ESG research and benchmark statements. Every figure and text is made up."""

import io
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from calculations.tables import ReadOptions, read_bytes
from indexadmin.accounts.models import User
from indexadmin.demo.companies import Company, companies
from indexadmin.governance.models import Proposal
from indexadmin.indices.deciding.statement import drafting
from indexadmin.indices.deciding.statement.content import Texts
from indexadmin.indices.ledger.family import Family
from indexadmin.indices.models import Index
from indexadmin.market import imports, sources

_NACE = {"Energy": "B06.10", "Bank": "K64.19", "Foods": "C10.89", "Pharma": "C21.20", "Hotels": "I55.10"}
_NACE |= dict.fromkeys(("Retail", "Market", "Commerce", "Outfitters"), "G47.91")
_NACE |= dict.fromkeys(("Networks", "Systems", "Streaming"), "J62.01")
_PROCEDURES = {
    "category": "A fictional equity benchmark, made for this demo from made-up closing prices. It has no contributors.",
    "limitations": "Its market is invented, so it measures nothing real. A real index of this kind is less reliable "
    "where its members trade thinly, or where a few of them make up most of its weight.",
    "input_data": "Closes and FX rates come from one fictional vendor. A price that two calculators have set goes "
    "before the vendor's, and a missing close is carried from the day before.",
    "judgement": "The demo's committee uses only the powers below, and gives a reason each time. Its fictional "
    "auditor reads the register of judgements each year.",
    "stress": "The demo's calculators declare a disruption when an exchange or a member stops trading.",
    "corrections": "Where a corrected input changes a level, the demo's committee decides whether to restate it, "
    "and licensees get a notice.",
    "changes": "The demo's committee reviews the rules each year, and consults its fictional licensees before a "
    "material change or a termination.",
    "esg_sources": "Make-Believe ESG Research, an invented firm, supplies all figures. Ratings run from 0 to 100, "
    "intensity is in tonnes of CO2 equivalent per million euros of enterprise value, and accidents are per million "
    "hours. It covers most companies, and none of its figures is real.",
    "climate": "The methodology has no target for carbon emissions, and is not aligned with the Paris Agreement.",
}


def _figures(company: Company, random: np.random.RandomState) -> dict[str, Any]:
    trade = company.name.split()[-1]
    women = random.randint(2, 6)
    figures = {
        "esg_rating": random.randint(35, 90),
        "ghg_intensity": round(random.lognormal(6 if trade == "Energy" else 3.5, 0.4), 1),
        "ghg_reported": bool(random.rand() < 0.8),
        "environmental_goods": bool(random.rand() < 0.1),
        "tobacco": False,
        "ilo_policy": bool(random.rand() < 0.9),
        "gender_pay_gap": round(random.uniform(0.02, 0.22), 3),
        "female_to_male_board": round(women / (12 - women), 3),
        "female_board": round(women / 12, 3),
        "independent_board": round(random.randint(5, 11) / 12, 3),
        "accident_rate": round(random.uniform(0.2, 4), 2),
    }
    # One rulebook screens on these, so its companies have them already.
    if company.theme != "online-retail-growth":
        figures |= {"controversial_weapons": False, "ungc_violation": company.number % 19 == 8}
    return {"nace": _NACE.get(trade, "C26.40")} | (figures if company.number % 9 != 4 else {})


def deliver_research(day: date) -> None:
    random = np.random.RandomState(27)
    rows = [{"date": day, "security": one.code, **_figures(one, random)} for one in companies()]
    sources.keep(io.BytesIO(content := pl.DataFrame(rows, infer_schema_length=None).write_csv().encode()))
    imports.store(None, read_bytes(f"fictional-esg-{day}.csv", content, "research"), ReadOptions())


def propose(author: User, index: Index) -> Proposal:
    market = f"A fictional market, which exists only in this demo. {Family(index).rulebook().description}"
    rationale = "The rules were chosen to show how such an index is run, and not for any investment."
    return drafting.propose(author, index, Texts(market, rationale, pursues_esg=False, **_PROCEDURES))
