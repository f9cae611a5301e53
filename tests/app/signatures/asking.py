"""Each way to ask for a change, and how to answer."""

import os

from indexadmin.market import watched
from indexadmin.market.models import Batch, Security
from indexadmin.signatures.models import ChangeRequest
from tests.app.access.furnishing import Api, file
from tests.app.test_arriving_files import FX, LISTING
from tests.app.test_market import PRICES

DAY = "2024-01-08"
CLOSES = (PRICES, f"{DAY},A,101", f"{DAY},B,50", f"{DAY},C,20")


def send(world, kind, *lines, who="calculator1", **fields):
    """Gives the reply to the import."""
    api = Api(world, who)
    upload = api.do("uploads/", file=file(f"{kind}.csv", *lines), kind=kind, **fields)["upload"]
    return api.do(f"uploads/{upload}/import/")


def ask(world, route, **fields):
    return Api(world, "calculator1").do(route, {"reason": "Says I."} | fields)


def answer(world, who, route="signature", request=None, **fields):
    request = request or ChangeRequest.objects.latest("pk")
    reply = Api(world, who).post(f"signatures/{request.pk}/{route}/", fields)
    world.work()
    return reply


def close_the_day(world):
    world.at(DAY, 23, 30)
    world.beat()


def drop(world, folder, name, *lines):
    (folder / name).write_text("\n".join(lines))
    os.utime(folder / name, (0, 0))
    watched.import_new_files(folder)


def relist(world, **terms):
    listing = {"name": "Alder Works", "ticker": "ZA", "exchange": "XNYS", "country": "US", "type": "common"}
    return ask(world, f"securities/{Security.objects.get(code='A').pk}/change/", **listing | terms, valid_from=DAY)


def last_batch(kind):
    return Batch.objects.filter(kind=kind).latest("number").number


WAYS = {
    "a close": lambda world: send(world, "prices", PRICES, "2024-01-05,A,101"),
    "a volume": lambda world: send(world, "prices", f"{PRICES},volume", "2024-01-05,A,100,7"),
    "an FX rate": lambda world: send(world, "fx", FX, "2024-01-05,EUR,USD,1.11"),
    "its inverse": lambda world: send(world, "fx", FX, "2024-01-05,USD,EUR,0.9"),
    "its cross rate": lambda world: send(world, "fx", FX, "2024-01-05,GBP,USD,1.3"),
    "a value of a series": lambda world: send(world, "series", "date,series,value", "2024-01-05,World,201"),
    "an interest rate": lambda world: send(world, "rates", "date,currency,rate", "2024-01-05,USD,0.04"),
    "research": lambda world: send(world, "research", "date,security,shares_outstanding", "2023-12-01,A,6000000"),
    "a file of taxes": lambda world: send(world, "countries", "country,market,withholding_tax", "US,developed,1"),
    "a file of sessions": lambda world: send(world, "sessions", "exchange,date,open", "XNYS,2024-01-09,false"),
    "a file of securities": lambda world: send(world, "securities", LISTING, "A,Alder Works,USD,XNYS,GB"),
    "a list to come": lambda world: send(world, "members", "date,security", "2024-01-09,A"),
    "a security's terms": lambda world: relist(world, country="GB"),
    "a tax": lambda world: ask(world, "countries/", country="US", date=DAY, percent="100"),
    "a closure": lambda world: ask(world, "closures/", exchange="XNYS", day=DAY),
    "a session": lambda world: ask(world, "sessions/", exchange="XNYS", days=DAY, session="closed"),
    "a disruption": lambda world: ask(world, "disruptions/", security="A", first_day=DAY),
    "its end": lambda world: ask(world, f"disruptions/{last_batch('disruptions')}/end/", last_day=DAY),
    "its first day": lambda world: ask(world, f"disruptions/{last_batch('disruptions')}/change/", first_day=DAY),
    "a retraction": lambda world: ask(world, f"batches/{last_batch('prices')}/retraction/"),
}
ALWAYS_TWO = {
    "an override": lambda world: ask(world, "overrides/", security="A", day="2024-01-05", close="101"),
    "a share count": lambda world: ask(world, "share-counts/", security="A", day="2024-01-05", count=5500000),
    "an action": lambda world: ask(world, "corporate-actions/", type="split", security="A", ex_date=DAY, new=2, held=1),
    "a file of actions": lambda world: send(world, "actions", "ex_date,security,type,ratio", f"{DAY},A,split,2"),
}
