"""A whole data folder as one zip: one preview, all or nothing, and no way round the checks or a second person."""

import io
import os
import zipfile
from collections import Counter
from pathlib import Path

import pytest
from django.core import mail
from django.core.files.uploadedfile import SimpleUploadedFile

from calculations.errors import InputError
from calculations.tables import COLUMNS, ReadOptions, limits, zipped
from indexadmin.audit.models import Event
from indexadmin.core.transactions import rehearsal
from indexadmin.market import imports, watched
from indexadmin.market.known import Known
from indexadmin.market.models import Batch, CorporateAction, Price, Security, Upload
from indexadmin.oversight.verifying import verify_everything
from indexadmin.signatures.models import ChangeRequest
from tests.app.access.furnishing import Api
from tests.app.world import World

LISTING = "security,name,currency,exchange,country,ticker"
FOLDER = {
    "actions.csv": "ex_date,security,type,amount,currency,ratio\n"
    "2024-01-04,F,split,,,2\n2024-01-05,F,cash_dividend,1,EUR,",
    "countries.csv": "country,market,withholding_tax\nUS,developed,0.15",
    "fx.csv": "date,base,quote,rate\n2024-01-03,EUR,USD,1.1",
    "history.csv": "date,variant,level\n2024-01-03,PR,450",
    "holdings.csv": "date,security,shares\n2024-01-03,F,5",
    "prices.csv": "date,security,close\n2024-01-03,F,80\n2024-01-04,F,40\n2024-01-05,F,39",
    "securities.csv": f"{LISTING}\nF,Fir Oil,USD,XNYS,US,ZF",
}


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def send(api, files, **fields):
    reply = api.do("uploads/", file=SimpleUploadedFile("data.zip", zip_of(files)), kind="folder", **fields)
    return api.read(f"uploads/{reply['upload']}/")


def stored():
    models = (Batch, Security, Price, CorporateAction, ChangeRequest, Event)
    return [model.objects.count() for model in models]


def close_of(code, day):
    return Price.objects.filter(security=code, date=day).latest("batch").close


def test_a_folder_is_previewed_whole_stored_in_order_and_signed_in_one_go(world):
    first, second = Api(world, "calculator1"), Api(world, "calculator2")
    before, batch, mails = stored(), Batch.latest(), len(mail.outbox)
    litter = {"__MACOSX/Data/._prices.csv": "\0", "Data/.DS_Store": "\0", "Data/old/": "", "Data/notes.xlsx": "?"}
    upload = send(first, {f"Data/{name.title()}": text for name, text in FOLDER.items()} | litter)
    preview = upload["preview"]
    assert (stored(), len(mail.outbox), Upload.objects.count()) == (before, mails, 1)
    assert [(one["file"], one["counts"]["new"], one["waiting"]) for one in preview["parts"]] == [
        ("Data/Securities.Csv", 1, 0),
        ("Data/Prices.Csv", 3, 0),
        ("Data/Fx.Csv", 1, 0),
        ("Data/Countries.Csv", 1, 1),
        ("Data/History.Csv", 1, 0),
        ("Data/Holdings.Csv", 1, 0),
        ("Data/Actions.Csv", 2, 2),
    ]
    # The split in one file explains the halving in another.
    assert preview["warnings"] == [
        "Left out, as no table has such a name: Data/notes.xlsx.",
        "actions.csv: Row 3: The terms are in EUR, but F is quoted in USD.",
    ]

    address = f"uploads/{upload['id']}/"
    assert first.do(f"{address}import/")["awaits_second_person"]
    assert first.read(address)["outcome"] == "7 files; 1 other left out; 3 changes awaiting a second person"
    new = Batch.objects.filter(number__gt=batch).order_by("number").values_list("kind", flat=True)
    assert list(new.all()) == ["securities", "prices", "fx", "history", "holdings"]
    assert [Api(world, one).post(f"{address}signature/").status_code for one in ("calculator1", "member1")] == [403] * 2
    page = world.browser("calculator2").get(f"/{address}signature/").text
    assert "withholding tax 0.15" in page and "Fir Oil" in page and "The terms are in EUR" in page
    second.do(f"{address}signature/")
    assert list(new.all())[5:] == ["countries", "actions"]
    assert set(CorporateAction.objects.values_list("status", flat=True)) == {"confirmed"}
    assert second.post(f"{address}signature/").status_code == 409
    assert "await" not in world.browser("calculator1").get(f"/{address}").text
    assert verify_everything().differences == []

    again = send(first, FOLDER)["preview"]
    assert (again["counts"], again["waiting"]) == ({"new": 0, "changed": 0, "unchanged": 10}, 0)


def test_the_faults_of_all_its_files_are_named_together(world):
    files = FOLDER | {
        "prices.csv": "date,security,close\n2024-01-03,F,-1",
        "holdings.csv": "date,security,shares\n2024-01-03,Q,5",
    }
    upload = send(api := Api(world, "calculator1"), {f"in/{name}": text for name, text in files.items()})
    assert [(one["file"], one["row"]) for one in upload["preview"]["problems"]] == [
        ("in/holdings.csv", 2),
        ("in/prices.csv", 2),
    ]
    assert api.post(f"uploads/{upload['id']}/import/").status_code == 400
    assert "in/prices.csv" in world.browser("calculator1").get(f"/uploads/{upload['id']}/").text


def test_nothing_is_stored_where_its_last_table_fails_after_the_preview(world):
    files = FOLDER | {"actions.csv": "ex_date,security,type,amount\n2024-01-09,A,cash_dividend,2"}
    upload = send(api := Api(world, "calculator1"), files)
    world.action("2024-01-09", "A", "cash_dividend", confirm=False, amount=1)
    before = stored()
    job = api.post(f"uploads/{upload['id']}/import/").json()
    world.work()
    assert "awaits confirmation; settle that first" in api.read(job["url"])["error"]
    assert (stored(), Upload.objects.count()) == (before, 1)


def test_the_checks_see_its_files_and_a_stored_close_is_replaced_only_by_two(live):
    live.at("2024-01-08", 22)
    prices = "date,security,close\n2024-01-05,B,51\n2024-01-08,A,10100"
    upload = send(api := Api(live, "calculator1"), {"prices.csv": prices})
    assert [one["check"] for one in upload["preview"]["findings"] if one["severity"] == "suspect"] == ["change of unit"]
    Api(live, "calculator2").do(f"uploads/{upload['id']}/reading/", decimal=".")
    api.do(f"uploads/{upload['id']}/import/")
    assert (close_of("B", "2024-01-05"), close_of("A", "2024-01-08")) == (50, 10100)
    assert Api(live, "calculator2").post(f"uploads/{upload['id']}/signature/").status_code == 403
    live.sign("member1")
    assert close_of("B", "2024-01-05") == 51


def test_an_unsigned_change_of_ticker_doesnt_steer_the_closes_beside_it(live):
    live.at("2024-01-08", 22)
    swapped = f"{LISTING}\nA,Alder Works,USD,XNYS,US,ZE\nE,Elm Motors,USD,XNYS,US,ZA"
    prices = "date,ticker,close\n2024-01-08,ZA,101\n2024-01-08,ZE,41"
    upload = send(api := Api(live, "calculator1"), {"securities.csv": swapped, "prices.csv": prices})
    api.do(f"uploads/{upload['id']}/import/")
    assert (close_of("A", "2024-01-08"), Security.objects.get(code="A").ticker) == (101, "ZA")


def test_a_folder_that_is_sent_as_one_table_names_the_others(world):
    content = zip_of({name: FOLDER[name] for name in ("fx.csv", "countries.csv", "history.csv")})
    reply = (api := Api(world, "calculator1")).do("uploads/", file=SimpleUploadedFile("data.zip", content), kind="fx")
    (warning,) = api.read(f"uploads/{reply['upload']}/")["preview"]["warnings"]
    assert warning.startswith("Only its fx are read, though the zip also holds countries and history.")


def test_its_reading_toml_says_how_one_file_is_read(world):
    files = {"prices.csv": "date,security,A1,B1\n2024-01-04,E,7,40"}
    api = Api(world, "calculator1")
    assert send(api, files)["preview"]["bad"]
    read = send(api, files | {"reading.toml": '[prices]\nmap = { close = "B1" }'})["preview"]
    assert (read["counts"]["unchanged"], read["parts"][0]["mapping"]["close"]) == (1, "B1")


def test_the_watched_folder_takes_a_zip_whole_or_not_at_all(world, tmp_path):
    def drop(name, files):
        (tmp_path / name).write_bytes(zip_of(files))
        os.utime(tmp_path / name, (0, 0))
        watched.import_new_files(tmp_path)
        world.work()

    drop("monday.zip", FOLDER | {"fx.csv": "date,base,quote,rate\n2024-01-03,GBP,USD,1.2"})
    (reason,) = (tmp_path / "refused").glob("*.txt")
    assert "there is no FX rate from EUR to USD" in reason.read_text()
    assert not Security.objects.filter(code="F").exists()
    drop("tuesday.zip", FOLDER | {"kurse.csv": "?"})
    assert (close_of("F", "2024-01-05"), ChangeRequest.objects.open().count()) == (39, 3)
    assert any("no table has such a name: kurse.csv" in one.body for one in mail.outbox)


def encrypted():
    content = bytearray(zip_of({"prices.csv": "x"}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


def understated():
    content = bytearray(zip_of({"prices.csv": "x" * 1000}))
    at = content.index(b"PK\x01\x02") + 24
    content[at : at + 4] = (10).to_bytes(4, "little")
    return bytes(content)


REFUSED = {
    "data.zip: this is not a zip archive": lambda: b"date,security,close",
    "data.zip: the zip archive is damaged or cut short": lambda: zip_of(FOLDER)[:-40],
    "data.zip: this is a workbook": lambda: zip_of({"[Content_Types].xml": ""}),
    "data.zip: the zip archive holds no table": lambda: zip_of({"notes.txt": "", "reading.toml": ""}),
    "data.zip: its tables are 5,001 bytes unpacked, over the limit": lambda: zip_of({"prices.csv": "x" * 5001}),
    "data.zip: the zip archive has over 20 files": lambda: zip_of({f"{number}.txt": "" for number in range(21)}),
    "prices.csv: it has a password": encrypted,
    "prices.csv: it is damaged": lambda: zip_of({"prices.csv": "good"}, zipfile.ZIP_STORED).replace(b"good", b"evil"),
    "prices.csv: it is damaged within": understated,
    "prices.csv: it is packed in a way": lambda: zip_of({"prices.csv": "x"}, zipfile.ZIP_BZIP2),
    "old/prices.xlsx: new/prices.csv holds the prices table too": lambda: zip_of(
        {"old/prices.xlsx": "", "new/prices.csv": ""}
    ),
    "b/history.csv: a/history.csv holds the history table too; if they are of two indices": lambda: zip_of(
        {"a/history.csv": "", "b/history.csv": ""}
    ),
    "a/actions 2024.csv: no table has this file name; did you mean 'actions.csv'": lambda: zip_of(
        {"a/actions 2024.csv": ""}
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_an_archive_that_cant_be_a_data_folder_says_why(message, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 5000)
    monkeypatch.setattr(zipped, "MOST_ENTRIES", 20)
    with pytest.raises(InputError, match=f"^{message}"):
        zipped.unpack("data.zip", io.BytesIO(REFUSED[message]()), tmp_path)


def test_an_archive_cant_choose_where_its_files_are_written(tmp_path):
    (folder := tmp_path / "a" / "b").mkdir(parents=True)
    zipped.unpack("data.zip", io.BytesIO(zip_of({"../prices.csv": "", "data\\fx.csv": "", "./rates.csv": ""})), folder)
    assert sorted(tmp_path.rglob("*.csv")) == [folder / "fx.csv", folder / "prices.csv", folder / "rates.csv"]


@pytest.mark.slow
def test_a_zipped_market_once_signed_stores_what_the_operators_load_does(empty):
    data = Path(__file__).parents[1] / "cases/sharing-economy/data"

    def tables():
        frames = {kind: Known.at().table(kind) for kind in COLUMNS}
        return {kind: Counter(one.drop("batch", "action_id", strict=False).rows()) for kind, one in frames.items()}

    with World().running() as world:
        world.add_people()
        with rehearsal():
            imports.load_folder(data, ReadOptions())
            loaded = tables()
        upload = send(api := Api(world, "calculator1"), {one.name: one.read_bytes() for one in data.iterdir()})
        api.do(f"uploads/{upload['id']}/import/")
        assert loaded["actions"] and not tables()["actions"]
        Api(world, "calculator2").do(f"uploads/{upload['id']}/signature/")
        assert tables() == loaded
