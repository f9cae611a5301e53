"""Indices that name their own source of FX rates and their own taxes, in the daily run."""

import pytest

from calculations.evidence.packs import verify_pack
from calculations.market.rates import rates_of
from calculations.tables import read_bytes
from indexadmin.indices import setup
from indexadmin.indices.deciding.correction.content import Correction
from indexadmin.market.known import Known
from indexadmin.oversight.verifying import verify_everything
from tests.app.signatures.asking import send
from tests.app.world import TRIO

DAY = "2024-01-08"
FX = "date,base,quote,rate,source"
IN_EUROS = TRIO.replace('"USD"', '"EUR"').replace('"GTR"', '"NTR"')
AT_NOON = IN_EUROS + '[calculation]\nfx_source = "Noon"\nwithholding_tax = { US = 0.1 }\n'


@pytest.fixture
def rated(world):
    world.load(
        "fx", FX, *(f"2024-01-0{day},EUR,USD,1.25,{one}" for day in (2, 3, 4, 5) for one in ("Noon", "Dusk", ""))
    )
    return world


@pytest.mark.slow
def test_each_index_reads_its_own_source_and_tax_and_replays(rated):
    plain, noon = rated.launch(IN_EUROS, "plain"), rated.launch(AT_NOON, "noon")
    rated.action(DAY, "A", "cash_dividend", amount=2)
    rated.load("fx", FX, f"{DAY},EUR,USD,1.24,", f"{DAY},EUR,USD,1.23,Dusk")
    rated.close(DAY, A=98)
    (finding,) = rated.index.head.findings
    assert (finding["check"], finding["fx_source"], rated.level(DAY)) == ("missing FX", "Noon", None)

    rated.load("fx", FX, f"{DAY},EUR,USD,1.26,Noon")
    rated.beat()
    # 990 in dollars, after a dividend of 10 of which they reinvest 7 and 9.
    assert rated.levels("NTR", plain)[DAY] == f"{990 / 0.993 * 1.25 / 1.24:.2f}"
    assert rated.levels("NTR", noon)[DAY] == f"{990 / 0.991 * 1.25 / 1.26:.2f}"

    auditor = rated.browser("auditor")
    page = auditor.get(f"/indices/noon/levels/{DAY}/", follow=True).text
    assert ("Noon" in page, "1.26" in page, "Dusk" in page) == (True, True, False)
    rules = auditor.get("/indices/noon/methodology/").text
    assert "Those of the source Noon, and no others." in rules
    assert "10% in US; elsewhere as in the table of countries." in rules
    assert not verify_everything().differences
    assert not verify_pack(rated.pack(noon)).differences


def test_a_second_person_signs_what_replaces_a_rate_that_some_index_reads(rated):
    rated.launch(AT_NOON)
    rows = {
        "2024-01-05,EUR,USD,1.26,Noon": True,
        "2024-01-04,USD,EUR,0.79,Noon": True,
        "2024-01-03,EUR,USD,1.26,": True,
        "2024-01-03,EUR,USD,1.27,By hand": True,
        "2024-01-02,USD,EUR,0.79,By hand": True,
        "2024-01-02,EUR,USD,1.25,By hand": False,
        "2023-12-29,EUR,USD,1.24,Noon": False,
        "2023-12-29,EUR,USD,1.25,": False,
        "2023-12-28,EUR,USD,1.25,": False,
        "2023-12-28,EUR,USD,1.24,Noon": False,
    }
    assert {row: send(rated, "fx", FX, row)["awaits_second_person"] for row in rows} == rows


@pytest.mark.slow
def test_a_feeds_own_labels_change_nothing_for_an_index_that_names_no_source(world):
    labels = {2: "ECB", 3: "ECB", 4: "A bank", 5: ""}
    world.load("fx", FX, *(f"2024-01-0{day},EUR,USD,1.25,{one}" for day, one in labels.items()))
    world.launch(IN_EUROS)
    world.load("fx", FX, f"{DAY},EUR,USD,1.24,ECB")
    world.close(DAY, A=102)
    assert world.level(DAY) == f"{1010 * 1.25 / 1.24:.2f}"
    for rate, label in ((1.23, "Mended"), (1.24, "ECB")):
        assert world.load("fx", FX, f"{DAY},EUR,USD,{rate},{label}", name=f"{rate}.csv").startswith("0 new, 1 changed")
        world.beat()
        world.approve(world.proposal("restatement"))
        assert world.level(DAY) == f"{1010 * 1.25 / rate:.2f}"
    assert not verify_everything().differences and not verify_pack(world.pack()).differences


@pytest.mark.slow
def test_a_corrected_rate_restates_only_the_indices_that_read_it(rated):
    plain = rated.launch('currencies = ["USD"]\n' + IN_EUROS, "plain")
    noon = rated.launch('currencies = ["USD"]\n' + AT_NOON, "noon")
    rated.load("fx", FX, f"{DAY},USD,EUR,0.8,Noon")
    rated.load("fx", FX, f"{DAY},EUR,USD,1.24,ECB")
    rated.close(DAY, A=102)
    rated.load("fx", FX, f"{DAY},USD,EUR,0.81,Noon")
    rated.beat()
    assert rated.approve(rated.proposal("restatement")).index == "noon"
    assert [rated.levels(index=one)[DAY] for one in (plain, noon)] == [f"{1010 * 1.25 / 1.24:.2f}", "1022.63"]
    for index, shown in ((plain, "EUR/USD ECB"), (noon, "USD/EUR Noon")):
        page = rated.browser("auditor").get(f"/indices/{index.baskets.get().slug}/levels/{DAY}/", follow=True)
        assert shown in page.text
    assert not verify_everything().differences and not verify_pack(rated.pack(plain)).differences


@pytest.mark.slow
def test_a_second_fixing_changes_nothing_for_an_index_that_names_no_source(world):
    """The usual feed gives pounds through the euro, and has a holiday on the 4th."""
    usual = (f"2024-01-0{day},EUR,{one}," for day in (2, 3, 5, 8) for one in ("USD,1.25", "GBP,0.8"))
    world.load("fx", FX, *usual)
    plain = world.launch(IN_EUROS.replace("EUR", "GBP"), "plain")
    setup.create_index(world.calculator1, "noon", world.committee, AT_NOON)
    fixing = (f"2024-01-0{day},{base},USD,1.{day}1,Noon" for day in (2, 3, 4, 5) for base in ("EUR", "GBP"))
    assert not send(world, "fx", FX, *fixing)["awaits_second_person"]
    world.load("fx", FX, f"{DAY},GBP,USD,1.6,Noon")
    world.close(DAY, A=102)
    assert world.levels(index=plain)[DAY] == "1010.00" and not Correction.proposals().exists()
    assert send(world, "fx", FX, f"{DAY},GBP,USD,1.7,")["awaits_second_person"]
    assert not verify_everything().differences and not verify_pack(world.pack(plain)).differences


def test_the_usual_feed_still_serves_every_index_once_it_has_a_name(world):
    world.load("fx", FX, "2024-01-02,EUR,USD,1.25,")
    setup.create_index(world.calculator1, "noon", world.committee, AT_NOON)
    world.load("fx", FX, "2024-01-02,EUR,USD,1.25,Noon", "2024-01-03,EUR,USD,1.26,Noon")
    assert rates_of(Known.at().table("fx"), None).sort("date")["rate"].to_list() == [1.25, 1.26]


def test_a_file_is_read_alike_as_a_folder_and_once_stored(world):
    lines = (FX, "2024-01-02,EUR,USD,1.25,", "2024-01-02,EUR,USD,1.3,Noon", "2024-01-03,EUR,USD,1.31,Noon")
    world.load("fx", *lines)
    for rates in (Known.at().table("fx"), read_bytes("fx.csv", "\n".join(lines).encode(), "fx").frame):
        assert (rates_of(rates, None)["rate"].to_list(), len(rates_of(rates, "Noon"))) == ([1.25], 2)
