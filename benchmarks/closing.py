"""The daily close through Celery, and one intraday round."""

import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime
from datetime import time as time_of_day

from celery.exceptions import DuplicateNodenameWarning
from django.db.models import Count

from benchmarks import store
from benchmarks.provider import YEAR, Provider
from indexadmin.accounts.models import User
from indexadmin.celery import QUEUES, app
from indexadmin.core import clock
from indexadmin.embedded.processes import wait_for
from indexadmin.indices import tasks
from indexadmin.indices.models import Close, Index, Opening
from indexadmin.indices.running import intraday
from indexadmin.market.models import Batch, LiveQuote


def add_history(provider: Provider, years: float) -> None:
    """Earlier prices, actions and levels, as if they had been there all along."""
    first = provider.days[-min(round(years * YEAR), len(provider.days))]
    provider.deliver(first, provider.days[-11])
    store.pad_history(first, provider.days[-2])
    Index.objects.update(seen_batch=Batch.latest())
    store.sql("VACUUM ANALYZE")


@dataclass(frozen=True)
class Closed:
    seconds: float
    processes: int
    memory: str
    states: dict[str, int]

    def __str__(self) -> str:
        workers = f"{self.processes} worker process{'es' * (self.processes > 1)}"
        return f"{self.seconds:6.1f} s with {workers}, {self.memory}; {self.states}"


def close(provider: Provider, processes: int, workers: int = 1) -> Closed:
    """From the moment that beat finds the indices due until the last is stored and logged."""
    day = provider.days[-1]
    provider.deliver(day, day)
    store.sql("CHECKPOINT")
    count = Index.objects.count()
    with ExitStack() as running:
        started = [running.enter_context(store.running("worker", processes // workers)) for _ in range(workers)]
        assert wait_for(lambda: _answering() >= workers * len(QUEUES), 120), "The worker didn't start."
        began = time.perf_counter()
        tasks.queue_due_indices()
        while Index.objects.exclude(queued_at=None).exists():
            time.sleep(0.2)
        took = time.perf_counter() - began
        memory = store.peak_memory(started)
    states = dict(
        Close.objects.filter(date=day, index__in=Index.objects.all()).values_list("status").annotate(Count("pk"))
    )
    assert sum(states.values()) == count, f"Only {states} of {count} indices were closed."
    return Closed(took, processes, memory, states)


def _answering() -> int:
    with warnings.catch_warnings(action="ignore", category=DuplicateNodenameWarning):
        return len(app.control.ping(timeout=1))


def intraday_round(provider: Provider) -> Iterator[str]:
    day = Opening.objects.latest("day").day
    last = provider.frames["prices"].tail(len(provider.frames["securities"]))
    timings = []
    for second in range(0, 60, 15):
        with clock.pretending(now := datetime.combine(day, time_of_day(12, 0, second), UTC)):
            quotes = [LiveQuote(is_fx=False, code=code, value=price * 1.001, at=now) for _, code, price in last.rows()]
            quotes += [
                LiveQuote(is_fx=True, code=f"EUR/{code}", value=1.1, at=now) for code in ("USD", "GBP", "CHF", "SEK")
            ]
            intraday.post_quotes(User.objects.get(username="calculator"), quotes)
            began = time.perf_counter()
            count = intraday.calculate_round()
            timings.append(time.perf_counter() - began)
    yield f"\nOne intraday round of {count:,} indices"
    yield f"  {max(timings[1:]):.3f} s; the day's first, which reads the holdings, {timings[0]:.3f} s"
