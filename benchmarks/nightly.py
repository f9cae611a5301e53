"""The nightly verification of indices that have been live for a while, and for ten times as long."""

import time
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from datetime import time as time_of_day
from statistics import median

from benchmarks import store
from benchmarks.provider import MEMBERS, Provider
from indexadmin.accounts.models import User
from indexadmin.core import clock, queue
from indexadmin.indices.models import Close, Index
from indexadmin.indices.running import daily, sign_off
from indexadmin.oversight import verifying
from indexadmin.oversight.models import Verification
from indexadmin.oversight.tasks import verify_one

INDICES = 3  # at most one of them has its turn on any night, so their median is an ordinary night's
_LIVE_DAYS = 160


def measure(provider: Provider, scale: float) -> Iterator[str]:
    days = provider.days[-max(round(_LIVE_DAYS * scale), 2) :]
    store.use_copy("empty", "nightly")
    provider.launch(INDICES, days_ago=len(days))
    indices, calculator = list(Index.objects.all()), User.objects.get(username="calculator")
    for day in days:
        if day == days[-1]:
            _night(day, indices)
        with queue.paused(), clock.pretending(datetime.combine(day + timedelta(1), time_of_day(1), UTC)):
            provider.deliver(day, day)
            for index in indices:
                daily.run(index, through=day)
            for held in Close.objects.filter(status=Close.Status.HELD):
                sign_off.publish(calculator, held, "The fictional market trades on holidays too.")
    stopped = Index.objects.exclude(latest__date=days[-1]).values_list("head__date", "obstacle", "head__findings")
    assert not stopped, f"An index has stopped: {stopped}"
    store.sql("ANALYZE")
    of_store, *of_indices = _night(days[-1] + timedelta(1), indices)
    assert not any(one.differences for one in Verification.objects.all()), "The verification found a difference."
    began = time.perf_counter()
    verifying.verify_index(indices[0])
    whole = time.perf_counter() - began
    yield f"\nThe nightly verification, after {len(days)} live days of {INDICES} indices × {MEMBERS} members"
    yield f"  an index {median(of_indices):.3f} s, or from its launch {whole:.3f} s; the store {of_store:.3f} s"


def _night(day: date, indices: list[Index]) -> list[float]:
    timings = []
    with queue.paused(), clock.pretending(datetime.combine(day, time_of_day(3), UTC)):
        for key in (0, *(index.pk for index in indices)):
            began = time.perf_counter()
            verify_one(key)
            timings.append(time.perf_counter() - began)
    return timings
