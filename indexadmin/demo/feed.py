"""What a vendor and a night shift would do, so that the demo keeps up with the calendar."""

import io
from datetime import date, timedelta

import numpy as np

from calculations.tables import ReadOptions, read_bytes
from indexadmin.accounts.models import User
from indexadmin.core import clock
from indexadmin.core.transactions import change
from indexadmin.demo import market
from indexadmin.indices.models import Close, Index
from indexadmin.indices.running import intraday, sign_off
from indexadmin.market import imports, sources
from indexadmin.market.models import Batch, FxRate, LiveQuote, Price
from indexadmin.market.store import hold_batches

_SOURCE = "fictional-{kind}-{day}.csv"
# A level held for longer was left while nobody had the demo running.
_LEFT_UNATTENDED = timedelta(days=4)


@change()
def deliver(until: date, history: market.Tables | None = None) -> None:
    """Only what is new. The first delivery needs the market's `history`, and a later one can work it out."""
    hold_batches()
    delivered = Batch.objects.filter(kind="prices", source__startswith="fictional-prices-").order_by("number")
    after = date.fromisoformat(last.source[-14:-4]) if (last := delivered.last()) else None
    if not after or np.busday_count(after + timedelta(1), until + timedelta(1)) > 0:
        history = history or market.history(delivered[0].earliest or until, until)
        for kind, frame in market.news(history, after, until).items():
            sources.keep(io.BytesIO(content := frame.write_csv().encode()))
            imports.store(None, read_bytes(_SOURCE.format(kind=kind, day=until), content, kind), ReadOptions())


def clear_holds(reason: str, older_than: timedelta = _LEFT_UNATTENDED) -> bool:
    held = Index.objects.filter(
        head__status=Close.Status.HELD, head__date__lte=clock.today() - older_than
    ).select_related("head")
    closes = [index.head for index in held if index.head]
    for close in closes:
        sign_off.publish(User.objects.get(username="calculator2"), close, reason)
    return bool(closes)


def quote() -> None:
    """Around the latest closes and rates."""
    now = clock.now()
    since = clock.today() - timedelta(7)
    closes = (
        Price.objects.standing()
        .filter(security__startswith="DEMO", date__gte=since)
        .order_by("security", "-date", "-batch")
        .distinct("security")
    )
    rates = (
        FxRate.objects.standing()
        .filter(date__gte=since)
        .order_by("base", "quote", "-date", "-batch")
        .distinct("base", "quote")
    )
    latest = [(False, one.security, one.close) for one in closes] + [
        (True, f"{one.base}/{one.quote}", one.rate) for one in rates
    ]
    moves = 1 + 0.001 * np.sin(now.timestamp() / 300) + np.random.default_rng().normal(0, 0.0005, len(latest))
    quotes = [
        LiveQuote(is_fx=is_fx, code=code, value=value * move, at=now)
        for (is_fx, code, value), move in zip(latest, moves.tolist(), strict=True)
    ]
    intraday.post_quotes(User.objects.get(username="calculator1"), quotes)
