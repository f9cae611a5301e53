import csv
import io

import pytest
from django.core import mail
from django.core.files.storage import default_storage
from django.db import DatabaseError

from indexadmin.accounts.firm import set_firm
from indexadmin.accounts.models import Firm
from indexadmin.audit.models import Event
from indexadmin.core.refusals import ForbiddenError
from indexadmin.indices import setup
from indexadmin.market.models import Security
from indexadmin.oversight.verifying import verify_store
from indexadmin.publication.models import Delivery, Notice
from tests.app.access.furnishing import Api
from tests.app.test_publication import file_of

NAME, DISCLAIMER = "Larch & Lime Indices", "No advice is given.\n\nPast levels <promise> nothing."


def test_an_administrator_sets_the_name_and_disclaimer_and_earlier_wordings_stay(world):
    admin, licensee = Api(world, "admin"), Api(world, "licensee")
    assert licensee.read("firm/") == {"name": "", "disclaimer": ""}
    admin.do("firm/", name="Larch\nIndices")
    for _ in range(2):
        admin.do("firm/", name=NAME, disclaimer=DISCLAIMER)
    assert licensee.read("firm/") == {"name": NAME, "disclaimer": DISCLAIMER}
    assert [one.name for one in Firm.objects.order_by("pk")] == ["Larch Indices", NAME]
    assert Event.objects.filter(action="firm.changed").latest("pk").details["before"]["name"] == "Larch Indices"
    assert "Past levels &lt;promise&gt; nothing." in world.browser("auditor").get("/firm/").text
    with pytest.raises(ForbiddenError):
        set_firm(world.calculator1, "Another")
    with pytest.raises(DatabaseError, match="permanent"):
        Firm.objects.update(name="Another")


def lines(kind, day):
    text = default_storage.open(Delivery.objects.get(kind=kind, date=day).path).read().decode()
    return list(csv.reader(io.StringIO(text)))


def test_they_go_on_factsheets_and_new_notices_while_earlier_ones_keep_their_wording(live):
    setup.grant_licence(live.admin, live.index, live.licensee)
    live.publish()
    set_firm(live.admin, NAME, DISCLAIMER)
    live.action("2024-01-09", "A", "cash_dividend", amount=1)
    live.publish()
    set_firm(live.admin, "Linden Indices", "Other words.")
    browser, (launch, action) = live.browser("licensee"), Notice.objects.order_by("pk")
    assert mail.outbox[-1].body.count(f"Issued by {NAME}\n\n{DISCLAIMER}") == 1
    for address in (action.get_absolute_url(), "/notices/feed.xml"):
        assert "No advice is given." in browser.get(address).text
    assert "Administered by" not in browser.get(launch.get_absolute_url()).text
    assert f"/Author ({NAME})".encode() in browser.get(f"/notices/{action.pk}/notice.pdf").getvalue()
    assert b"/Author (Linden Indices)" in browser.get("/indices/trio/factsheet.pdf").getvalue()
    assert "Other words." in browser.get("/indices/trio/factsheet/").text
    assert Api(live, "licensee").read("indices/trio/factsheet/")["administrator"] == "Linden Indices"


def test_files_that_programs_already_read_get_more_columns_only_on_request_and_none_is_reissued(live):
    admin = Api(live, "admin")
    live.publish()
    admin.do("firm/", name=NAME, disclaimer=DISCLAIMER)
    live.close("2024-01-08", A=101)
    live.publish()
    heading = lines("closing", "2024-01-05")[0]
    assert lines("closing", "2024-01-08")[0] == heading
    made = list(Delivery.objects.values_list("sha256"))
    admin.do("firm/", name=NAME, in_files=True)
    live.at("2024-01-09")
    live.publish()
    assert list(Delivery.objects.values_list("sha256")) == made
    live.close("2024-01-09", A=102)
    live.publish()
    longer, first, second, *_ = lines("closing", "2024-01-09")
    assert longer == [*heading, "wkn", "bloomberg_ticker", "figi", "administrator", "disclaimer"]
    assert (first[-2:], second[-2:]) == ([NAME, "No advice is given. Past levels <promise> nothing."], [NAME, ""])


def test_wkn_and_bloombergs_identifiers_go_from_forms_to_search_pages_files_and_the_api(live):
    setup.grant_licence(live.admin, live.index, live.licensee)
    set_firm(live.admin, NAME)
    calculator, a = Api(live, "calculator1"), Security.objects.get(code="A")
    codes = {"wkn": "Z9Z9Z9", "bloomberg_ticker": "ZA1 UN Equity", "figi": "BBG00ZZZZZZ2"}
    terms = {name: getattr(a, name) for name in ("name", "exchange", "country", "type")}
    terms |= codes | {"wkn": "z9z 9z9", "valid_from": "2024-01-05", "reason": "From the vendor."}
    change = f"securities/{a.pk}/change/"
    assert "check digit" in calculator.post(change, terms, figi="BBG00ZZZZZY2").json()["figi"][0]
    calculator.do_signed(change, terms)
    calculator.do("indices/trio/settings/", PR_wkn="Z9Z9Z8", PR_bloomberg_ticker="ZTRIO Index")
    for text in (*codes.values(), "za1 un"):
        assert [one["code"] for one in calculator.rows("securities/", q=text)] == ["A"]
    assert calculator.read(f"securities/{a.pk}/").items() >= codes.items()
    assert "ZA1 UN Equity" in live.browser("member1").get(a.get_absolute_url()).text
    assert "ZTRIO Index" in live.browser("licensee").get("/indices/trio/factsheet/").text
    assert file_of(live, "closing", "2024-01-05")[0].items() >= codes.items()
    assert [one["wkn"] for one in file_of(live, "levels", "2024-01-05")] == ["Z9Z9Z8", ""]
    # It would get the rows that files mean for A.
    twin = terms | {"code": "TWIN", "currency": "USD", "valid_from": "", "reason": "", "wkn": "", "figi": ""}
    assert calculator.do("securities/", twin, bloomberg_ticker="ZA US")["awaits_second_person"]
    assert verify_store().differences == []
