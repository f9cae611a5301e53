"""An index beside another calculator, whose levels are worked out here on paper."""

import os
from datetime import date

import pytest
from django.core import mail

from calculations.calendars import Calendar
from calculations.evidence.packs import verify_pack
from indexadmin.indices import setup
from indexadmin.indices.deciding.launch.content import Launch
from indexadmin.indices.models import Close, ParallelResult
from indexadmin.market import watched
from indexadmin.oversight.verifying import verify_everything
from indexadmin.publication.models import Delivery, Notice
from tests.app.access.furnishing import Api
from tests.app.test_launches import LONG_AGO, from_the_api, give, shown, taken_over_on, upload
from tests.app.world import HEAD, TRIO

PAGE = "/indices/trio/parallel-run/"


def record(world):
    world.beat()
    return Api(world, "auditor").read("indices/trio/parallel-run/")


def they_publish(world, day, level, index="trio"):
    lines = ("date,variant,level", f"{day},PR,{level}", f"{day},GTR,{level * 2}")
    upload(world.calculator2, "history", *lines, index=index)


def they_hold(world, day, **shares):
    upload(world.calculator2, "holdings", "date,security,shares", *(f"{day},{one},{n}" for one, n in shares.items()))


def breaks(found, which="breaks"):
    return [(one["date"], one["cause"], one["securities"]) for one in found[which] if one["variant"] == "PR"]


@pytest.fixture
def shadow(world):
    """5 A, 6 B and 10 D, taken over at 450 on Friday 2024-01-05. Their files came before the index was made."""
    give(world.calculator2, "2024-01-05", index="")
    setup.create_index(world.calculator1, "trio", world.committee, taken_over_on("2024-01-05"))
    world.work()
    return world


class TestInTheShadow:
    def test_it_is_calculated_each_day_and_nothing_is_published(self, shadow):
        shadow.close("2024-01-08", A=109)
        found = record(shadow)
        assert found["summary"] == "Calculated up to 2024-01-08, with no level of theirs to compare yet."
        assert [one["level"] for one in found["levels"]] == ["450.00", "900.00", "472.50", "945.00"]
        they_publish(shadow, "2024-01-08", 472.5)
        assert "Newer inputs are being calculated" in shown(shadow, PAGE)
        assert record(shadow)["summary"] == "No breaks in 1 day compared, up to 2024-01-08."
        shadow.publish()
        assert not (Close.objects.exists() or Notice.objects.exists() or Delivery.objects.exists() or mail.outbox)
        assert shadow.api("licensee").get(f"/api/v1{PAGE}").status_code == 403
        assert shadow.api("outsider").get(f"/api/v1{PAGE}").status_code == 404
        shadow.load("research", "date,security,shares_outstanding", "2024-01-08,E,2000000")
        assert not record(shadow)["is_due"] and ParallelResult.objects.count() == 3
        counts = shadow.api("auditor").get("/api/v1/iosco-report/").json()["principles"][12]["facts"]
        assert counts["Indices run in parallel with another calculator"] == 1

    def test_a_break_is_mailed_once_and_stays_on_the_record_when_it_is_mended(self, shadow):
        shadow.close("2024-01-08", A=109, B=51)
        they_publish(shadow, "2024-01-08", 453)
        assert breaks(record(shadow)) == [("2024-01-08", "price", ["A"])]
        shadow.close("2024-01-09")
        assert sorted(one.to[0] for one in mail.outbox if "has a break" in one.subject) == [
            "calculator1@test.invalid",
            "calculator2@test.invalid",
        ]
        assert "Alder Works" in shown(shadow, PAGE)
        they_publish(shadow, "2024-01-08", 475.5)
        found = record(shadow)
        assert (breaks(found), breaks(found, "earlier_breaks")) == ([], [("2024-01-08", "price", ["A"])])

    def test_the_settings_hide_no_break(self, shadow):
        shadow.close("2024-01-08", A=109)
        they_publish(shadow, "2024-01-08", 472.7)
        assert len(breaks(record(shadow))) == 1
        calculator = Api(shadow, "calculator1")
        calculator.do("indices/trio/parallel-run/settings/", mode="automatic", tolerance_bp=10)
        assert (breaks(found := record(shadow)), len(breaks(found, "earlier_breaks"))) == ([], 1)
        calculator.do("indices/trio/parallel-run/settings/", mode="off", tolerance_bp=10)
        shadow.close("2024-01-09")
        assert record(shadow)["levels"][-1]["date"] == "2024-01-08"
        calculator.do("indices/trio/launch/", start=str(LONG_AGO))
        page = shown(shadow, shadow.proposal().get_absolute_url(), "member1")
        assert "has been stopped since" in page and "Breaks that have gone" in page

    def test_it_says_what_it_lacks(self, world):
        setup.create_index(world.calculator1, "trio", world.committee, taken_over_on("2024-01-05"))
        assert "the history table has no level of PR" in record(world)["obstacle"]
        give(world.calculator2, "2024-01-05")
        assert record(world)["obstacle"] == ""

    def test_a_new_index_runs_only_if_asked_and_never_against_levels_of_no_index(self, world):
        they_publish(world, "2024-01-04", 450, index="")
        setup.create_index(world.calculator1, "trio", world.committee, TRIO)
        assert record(world)["levels"] == [] and "No parallel run yet" in shown(world, PAGE)
        Api(world, "calculator1").do("indices/trio/parallel-run/settings/", mode="on", tolerance_bp=1)
        assert [(one["level"], one["theirs"]) for one in record(world)["levels"]] == [("1000.00", None)] * 8

    def test_their_files_are_dropped_into_the_index_s_folder(self, shadow, tmp_path):
        shadow.close("2024-01-08", A=109)
        files = {
            "trio/history-0108.csv": "date,variant,level\n2024-01-08,PR,472.5",
            "trio/holdings-0108.csv": "date,security,shares\n2024-01-08,A,5\n2024-01-08,B,6\n2024-01-08,E,2.5",
            "trio/prices.csv": "date,security,close\n2024-01-09,A,1",
            "troi/history.csv": "date,variant,level\n2024-01-08,PR,1",
        }
        for name, text in files.items():
            (file := tmp_path / "indices" / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text)
            os.utime(file, (0, 0))
        watched.import_new_files(tmp_path)
        found = record(shadow)
        assert found["summary"].startswith("No breaks in 1 day")
        assert [tuple(one.values()) for one in found["weights"]] == [("D", "0.10582", "0.0"), ("E", "0.0", "0.10582")]
        reasons = [file.read_text() for file in sorted(tmp_path.glob("indices/*/refused/*.txt"))]
        assert "not prices" in reasons[0] and "no index has that short name" in reasons[1]


class TestTheLaunch:
    @pytest.fixture
    def ran(self, shadow):
        for day, price, level in (("2024-01-08", 109, 472.51), ("2024-01-09", 118, 495)):
            shadow.close(day, A=price)
            they_publish(shadow, day, level)
        shadow.beat()
        return shadow

    def test_the_days_of_the_parallel_run_stay_the_former_calculator_s(self, ran):
        they_hold(ran, "2024-01-09", A=5, B=6, D=10)
        assert 'name="taken_over" value="2024-01-09"' in shown(ran, "/indices/trio/launch/", "calculator1")
        Api(ran, "calculator1").do("indices/trio/launch/", start=str(LONG_AGO), taken_over="2024-01-09")
        page = shown(ran, (proposal := ran.proposal()).get_absolute_url(), "member1")
        assert "No breaks in 2 days compared" in page and "calculated here instead" not in page
        assert Launch.of(proposal).taken_over.first == LONG_AGO
        ran.approve(proposal)
        ran.close("2024-01-10", A=100)
        assert [row for row in from_the_api(ran, "level", "former", "backtested") if row[1] == "PR"][-3:] == [
            ("2024-01-08", "PR", "472.51", True, False),
            ("2024-01-09", "PR", "495.00", True, False),
            ("2024-01-10", "PR", "450.00", False, False),
        ]
        they_publish(ran, "2024-01-10", 495)
        assert breaks(found := record(ran)) == [("2024-01-10", "price", ["A"])] and not found["in_shadow"]
        assert "No breaks in 2 days compared" in shown(ran, proposal.get_absolute_url(), "member1")
        assert verify_everything().differences == verify_pack(ran.pack()).differences == []

    def test_it_warns_where_ours_would_replace_them_and_a_new_day_voids_no_vote(self, ran):
        Api(ran, "calculator1").do("indices/trio/launch/", start=str(LONG_AGO))
        ran.vote(proposal := ran.proposal(), "member1")
        ran.close("2024-01-10")
        they_publish(ran, "2024-01-10", 495)
        ran.beat()
        page = shown(ran, proposal.get_absolute_url(), "member1")
        assert "levels for 3 days after the takeover" in page and "No breaks in 3 days compared" in page
        assert ran.approve(proposal, ["member2"]).state == "applied"


def test_their_levels_may_end_within_a_back_tested_history(live):
    upload(live.calculator2, "history", "date,variant,level", "2024-01-03,PR,1000", "2024-01-04,PR,1000")
    assert record(live)["summary"] == "No breaks in 1 day compared, up to 2024-01-04."


@pytest.mark.slow
def test_a_live_index_is_compared_as_its_committee_decided_it(live):
    live.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    live.close("2024-01-10")
    for member in ("member1", "member2"):
        live.vote(live.proposal("rebalance"), member, "reject", "C stays.")
    live.close("2024-01-18", C=22, D=12)
    live.close("2024-01-19", C=24, B=51)
    levels = {"2024-01-05": 1000, "2024-01-17": 1000, "2024-01-18": 1020, "2024-01-19": 1026}
    upload(live.calculator2, "history", "date,variant,level", *(f"{day},PR,{one}" for day, one in levels.items()))
    assert breaks(record(live)) == [("2024-01-19", "price", ["C"])]


@pytest.mark.slow
def test_a_live_index_is_compared_across_a_rebalance(live):
    live.load("research", "date,security,shares_outstanding", "2024-01-09,D,25000000")
    live.close("2024-01-10")
    live.approve(live.proposal("rebalance"))
    live.close("2024-01-18", D=12, B=51)
    levels = {"2024-01-17": 1000, "2024-01-18": round(1000 * (500 + 306 + 250) / 1050, 2)}
    upload(live.calculator2, "history", "date,variant,level", *(f"{day},PR,{one}" for day, one in levels.items()))
    (found,) = record(live)["breaks"]
    # C has stood still, so a stale close of its successor looks much like a composition that they take late.
    assert "D" in found["possible"] and "a composition has just taken effect" in found["likely_cause"], found


class TestEachCause:
    """We hold 5 A, 6 B and 10 F, which is quoted in euros. They differ in one thing, from Wednesday 2024-01-10."""

    DAYS = [str(day) for day in Calendar().between(date(2024, 1, 5), date(2024, 1, 15))]
    CLOSES = {
        "A": (100, 101.314, 100.642, 103.476, 102.181, 104.923, 103.358),
        "B": (50, 50.417, 49.838, 48.461, 49.152, 48.736, 49.584),
        "F": (20, 20.148, 20.493, 20.254, 20.667, 20.379, 20.812),
    }
    RATES = (1.1, 1.1023, 1.0991, 1.1134, 1.1102, 1.1157, 1.1121)
    SHARES = {"A": 5, "B": 6, "F": 10}
    DIVIDEND, TAX = 1.5, 0.3  # of B, on the Wednesday

    def values(self, at, cause):
        closes = {code: own[at] for code, own in self.CLOSES.items()}
        closes["A"] = self.CLOSES["A"][at - 1] if (cause, at) == ("price", 3) else closes["A"]
        closes = {code: round(close, 1) for code, close in closes.items()} if cause == "rounding" else closes
        closes["F"] *= self.RATES[at - 1 if (cause, at) == ("FX rate", 3) else at]
        return closes

    def their_levels(self, cause):
        taken = {"PR": 0, "GTR": 1, "NTR": 0.85 if cause == "tax" else 1 - self.TAX}
        for variant, share in taken.items():
            level = 1000.0
            for at, day in enumerate(self.DAYS[1:], 1):
                held = self.SHARES | ({"A": 6} if cause == "shares" and at >= 3 else {})
                before, after = (
                    sum(held[code] * value for code, value in self.values(one, cause).items()) for one in (at - 1, at)
                )
                paid = held["B"] * self.DIVIDEND * share if at == 3 and cause != "action" else 0
                level *= after / (before - paid)
                yield f"{day},{variant},{level:.2f}"

    @pytest.mark.parametrize(
        ("cause", "securities"),
        [
            (None, None),
            ("price", ["A"]),
            ("FX rate", ["F"]),
            ("action", ["B"]),
            ("shares", ["A"]),
            ("tax", ["B"]),
            ("rounding", None),
        ],
    )
    def test_it_is_named(self, world, cause, securities):
        world.at(self.DAYS[-1], 23)
        world.load("securities", "security,name,currency,exchange,country", "F,Fir Paper,EUR,XPAR,FR")
        world.load("countries", "country,market,withholding_tax", f"US,developed,{self.TAX}", "FR,developed,0.25")
        world.load(
            "fx", "date,base,quote,rate", *(f"{d},EUR,USD,{r}" for d, r in zip(self.DAYS, self.RATES, strict=True))
        )
        rows = [f"{d},{code},{p}" for code, own in self.CLOSES.items() for d, p in zip(self.DAYS, own, strict=True)]
        world.load("prices", "date,security,close", *rows)
        world.action("2024-01-10", "B", "cash_dividend", amount=self.DIVIDEND)
        first = [f"{self.DAYS[0]},{variant},1000" for variant in ("PR", "GTR", "NTR")]
        upload(world.calculator2, "history", "date,variant,level", *first, *self.their_levels(cause))
        they_hold(world, self.DAYS[0], **self.SHARES)
        head = HEAD.replace('"GTR"]', '"GTR", "NTR"]\ntaken_over = 2024-01-05')
        setup.create_index(world.calculator1, "trio", world.committee, f'{head}\n[weighting]\nscheme = "equal"')
        found = record(world)
        assert len({one["date"] for one in found["levels"] if one["difference_bp"]}) == 6, found["summary"]
        assert {one["cause"] for one in found["breaks"]} == ({cause} if cause else set()), found["breaks"]
        if securities:
            assert (found["breaks"][0]["date"], found["breaks"][0]["securities"]) == ("2024-01-10", securities)
