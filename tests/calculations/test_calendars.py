"""Exchanges and their calendars: the sessions table, calendars that end, and what a new library changes."""

import hashlib
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from iso10383 import MIC

from calculations import CalculationError, Market, backtest
from calculations.calendars import Calendar, Calendars, library
from calculations.calendars.updates import ChangedDay, update_of
from calculations.calendars.years import MONDAY_TO_FRIDAY, Session, Year, as_frame, years_of
from calculations.editions import Edition
from calculations.exchanges import calendar_names, exchange_of, is_among
from tests.calculations.tiny import as_first_edition, levels, market, rules, table

END = Calendar("XNSE").known_range()[1]
NEXT = END.year + 1
# A Monday, and the Saturday of its week.
HOLIDAY = date.fromisocalendar(NEXT, 4, 1)
SATURDAY = HOLIDAY + timedelta(5)


def with_sessions(*rows):
    return Calendars(sessions=table("sessions", rows))


def open_days(calendar, first, days=6):
    return " ".join(f"{day:%a}" for day in calendar.between(first, first + timedelta(days)).tolist())


class TestTheSessionsTable:
    def test_it_opens_and_closes_days_at_weekends_too(self):
        calendars = with_sessions(
            (date(2024, 7, 4), "XNYS", True), (date(2024, 7, 5), "XNYS", False), (date(2024, 7, 6), "XNYS", True, True)
        )
        assert open_days(calendars.named("XNYS"), date(2024, 7, 1)) == "Mon Tue Wed Thu Sat"
        assert open_days(calendars.named("XNYS").without_early_closes(), date(2024, 7, 1)) == "Mon Tue Thu"

    def test_a_row_makes_an_early_close_a_full_session(self):
        assert (
            with_sessions((date(2024, 7, 3), "XNYS", True))
            .named("XNYS")
            .without_early_closes()
            .is_open(date(2024, 7, 3))
        )

    @pytest.mark.parametrize(
        ("entered", "asked", "is_closed"),
        [
            ("XMIL", "MTAA", True),
            ("MTAA", "XMIL", True),
            ("XNAS", "XNGS", True),
            ("XPAR", "ALXP", True),
            ("XLON", "AIMX", True),
            ("AIMX", "XLON", False),
            ("XNYS", "XNAS", False),
            ("XBOM", "XNSE", False),
        ],
    )
    def test_it_holds_for_the_market_named_and_its_segments(self, entered, asked, is_closed):
        day = date(2024, 3, 12)
        assert with_sessions((day, entered, False)).of_listing(asked).is_open(day) != is_closed

    def test_past_the_end_a_year_with_a_row_is_the_usual_week_with_its_rows(self):
        calendar = with_sessions((HOLIDAY, "XNSE", False), (SATURDAY, "XNSE", True)).named("XNSE")
        assert open_days(calendar, HOLIDAY) == "Tue Wed Thu Fri Sat"
        assert calendar.known_until(END) == date(NEXT, 12, 31)
        with pytest.raises(CalculationError, match=f"holidays of {NEXT + 1} in the sessions table"):
            calendar.shift(date(NEXT, 12, 31), 1)

    def test_a_year_between_two_known_ones_stays_unknown(self):
        calendar = with_sessions((date(NEXT + 1, 1, 26), "XNSE", False)).named("XNSE")
        assert calendar.known_until(HOLIDAY) == END
        with pytest.raises(CalculationError, match=f"not for {NEXT}-01-01"):
            calendar.between(END, date(NEXT + 1, 3, 1))

    def test_a_folders_table_gives_the_index_its_days(self, tmp_path):
        start = Calendar("XNSE").shift(END, -2)
        files = {
            "securities": "security,currency,exchange,country\nA,USD,XNSE,IN",
            "prices": f"date,security,close\n{start},A,10\n{SATURDAY},A,11",
            "members": f"date,security,weight\n{start},A,1",
        }
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        rulebook = rules(calendar="XNSE", start=start)
        with pytest.raises(CalculationError, match="sessions table"):
            backtest(rulebook, Market.from_folder(tmp_path))
        (tmp_path / "sessions.csv").write_text(f"date,exchange,open\n{HOLIDAY},XNSE,false\n{SATURDAY},XNSE,true")
        history = backtest(rulebook, Market.from_folder(tmp_path))
        assert HOLIDAY not in history.levels["date"]
        assert history.levels.select("date", "level").row(-1) == (SATURDAY, pytest.approx(1100))
        assert not history.warnings


@pytest.mark.parametrize("mic", ["XBOM", "XNSE", "XSHG", "XSHE", "XSES", "XDFM", "XIDX", "XKAR"])
def test_a_member_past_its_calendars_end_keeps_the_usual_week_with_a_warning(mic):
    end = Calendar(mic).known_range()[1]
    assert end.year < 2040
    start, until = Calendar().shift(end, -5), end + timedelta(20)
    closes = {name: {start: 10, until: 11} for name in "ABC"}
    history = backtest(
        rules(start=start), market(closes, securities={"C": {"exchange": mic}}), until=until + timedelta(3)
    )
    assert levels(history)[-1] == pytest.approx(1100)
    assert [one[:50] for one in history.warnings] == [f"The calendar of {mic} has no holidays for {end.year + 1}, so "]


@pytest.mark.parametrize("mic", ["XKUW", "DSMD", "XCAI", "XSAU"])
def test_gulf_markets_and_egypt_trade_from_sunday_to_thursday(mic):
    assert open_days(Calendar(mic), date(2024, 5, 13)) == "Mon Tue Wed Thu Sun"


def test_past_its_end_a_sunday_market_keeps_its_own_week():
    assert open_days(Calendars().of_listing("XSAU"), date(2150, 5, 11)) == "Mon Tue Wed Thu Sun"


@pytest.mark.parametrize(
    ("mic", "country", "holiday"),
    [
        ("XTAL", "EE", "2025-02-24"),
        ("XRIS", "LV", "2025-11-18"),
        ("XLIT", "LT", "2025-03-11"),
        ("XZAG", "HR", "2025-08-05"),
        ("XLJU", "SI", "2025-06-25"),
        ("BMEX", "ES", "2025-05-01"),
        ("AIMX", "GB", "2025-08-25"),
        ("ROCO", "TW", "2025-02-28"),
        ("XMAI", "TH", "2025-04-14"),
        ("XOAS", "NO", "2025-05-01"),
    ],
)
def test_markets_and_segments_have_their_country_and_holidays(mic, country, holiday):
    assert (exchange_of(mic).country, exchange_of(mic).regulated) == (country, True)
    assert not Calendar(mic).is_open(date.fromisoformat(holiday))
    assert exchange_of(mic, Edition.FIRST) is None


def test_any_other_mic_has_its_country_and_trades_on_weekdays():
    assert (exchange_of("XSTC").country, exchange_of("PINX").regulated, exchange_of("NYSE")) == ("VN", False, None)
    assert Calendar("XSTC").is_open(date(2025, 1, 1))


@pytest.mark.parametrize(
    ("mic", "named", "expected"),
    [
        ("MTAA", ["XMIL"], True),
        ("XMIL", ["MTAA"], True),
        ("EXGM", ["MTAA"], True),
        ("ALXP", ["XPAR"], True),
        ("XPAR", ["ALXP"], False),
        ("XNCM", ["XNAS"], True),
        ("XNCM", ["XNAS", "XNGS"], False),
        ("XASE", ["XNYS"], False),
        ("XKOS", ["XKRX"], False),
    ],
)
def test_a_rule_means_an_exchange_under_any_code(mic, named, expected):
    assert is_among(mic, named) == expected
    assert not is_among(mic, named, Edition.FIRST)


@pytest.mark.parametrize("rule", ["exchange == 'XMIL'", "not exchange != 'XMIL'", "exchange in ['XMIL', 'XLON']"])
def test_a_selection_takes_another_code_but_replays_as_the_first_edition_made_it(rule):
    data = market(securities={"A": {"exchange": "XMIL"}, "B": {"exchange": "MTAA"}})
    rulebook = rules(selection={"screens": [{"require": rule}]}, weighting={})
    assert backtest(rulebook, data).compositions["security"].to_list() == ["A", "B"]
    assert backtest(rulebook, as_first_edition(data)).compositions["security"].to_list() == ["A"]


def test_what_stored_levels_rest_on_has_not_changed():
    """If this fails, keep the old answers for the editions so far, and add one."""
    exchanges = [exchange_of(entry.value.mic) for entry in sorted(MIC, key=lambda entry: entry.value.mic)]
    facts = [
        (one.mic, one.country, one.calendar, one.regulated, one.same_as, one.segment_of, one.run_by)
        for one in exchanges
    ]
    assert hashlib.sha256(repr(facts).encode()).hexdigest()[:16] == "896bf40851223bd6"
    first = library.first_release().filter(pl.col("calendar").is_in(calendar_names(Edition.FIRST)))
    assert hashlib.sha256(repr(first.rows()).encode()).hexdigest()[:16] == "1117b2edf1680a9e"


@pytest.mark.skipif(not library.is_as_first_released(), reason="another version of the library is installed")
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in ("XNYS", "XKAR", "XDFM") else pytest.mark.slow)
        for name in filter(library.has_holidays, calendar_names())
    ],
)
def test_the_shipped_calendars_are_the_librarys(name):
    shipped = [year for year in library.installed_years(name, 1995, 2040) if 1995 <= year.date.year <= 2040]
    assert shipped == list(library.built_years(name, 1995, 2040))


class TestANewLibrary:
    TODAY = date(2030, 6, 14)

    def update(self, stored, offered, entered=()):
        update = update_of("XNYS", stored, offered, self.TODAY, entered)
        rows = {year.date: year for year in (*stored, *update.rows)}
        return update, Calendar("XNYS", years_of(as_frame({"XNYS": rows.values()}), "XNYS"))

    def year(self, number, closed=None):
        return Year(date(number, 1, 1), MONDAY_TO_FRIDAY, closed)

    def test_it_changes_only_days_after_today(self):
        stored = [self.year(2029), self.year(2030, "01-02 07-01")]
        update, calendar = self.update(stored, [self.year(2029, "03-01"), self.year(2030, "06-14 06-17")])
        closed = np.setdiff1d(*(one.between(date(2029, 1, 1), date(2030, 12, 31)) for one in (Calendar(), calendar)))
        assert closed.tolist() == [date(2030, 1, 2), date(2030, 6, 17)]
        assert update.days[0] == ChangedDay(date(2030, 6, 17), Session.FULL, Session.CLOSED)
        assert [str(one.day) for one in update.days_kept] == ["2029-03-01", "2030-01-02", "2030-06-14"]
        assert not self.update(calendar.years, [self.year(2029, "03-01"), self.year(2030, "06-14 06-17")])[0].rows

    def test_a_year_that_was_unknown_is_taken_whole_unless_it_was_entered(self):
        offered = [self.year(2029), self.year(2030, "01-01 12-25")]
        update, calendar = self.update([self.year(2029)], offered)
        assert (update.years_gained, calendar.is_open(date(2030, 1, 1))) == ((2030,), False)
        _, calendar = self.update([self.year(2029)], offered, entered=[2030])
        assert (calendar.is_open(date(2030, 1, 1)), calendar.is_open(date(2030, 12, 25))) == (True, False)

    def test_only_years_to_come_can_turn_out_unknown(self):
        update, calendar = self.update([self.year(number) for number in (2029, 2030, 2031)], [self.year(2029)])
        assert (update.years_lost, calendar.known_until(self.TODAY)) == ((2031,), date(2030, 12, 31))
