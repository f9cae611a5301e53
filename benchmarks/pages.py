"""The main pages and API lists, asked of the real web server by ten people at once."""

import math
import random
import socket
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import numpy as np
from django.test import Client

from benchmarks import store
from indexadmin.accounts.models import User
from indexadmin.embedded.processes import wait_for
from indexadmin.governance.models import Proposal
from indexadmin.indices.models import Index
from indexadmin.indices.reading import preparing
from indexadmin.market.models import Security

USERS = 10
PAGES = [
    "/",
    "/indices/",
    "/indices/{index}/",
    "/indices/{index}/holdings/",
    "/indices/{index}/levels/",
    "/indices/{index}/pool/",
    "/indices/{index}/factsheet/",
    "/indices/{index}/methodology/",
    "/indices/{index}/schedule/",
    "/indices/{index}/benchmark-statement/",
    "/indices/{index}/parallel-run/",
    "/closes/{close}/",
    "/proposals/",
    "/proposals/{proposal}/",
    "/close/",
    "/corporate-actions/",
    "/securities/",
    "/securities/{security}/",
    "/history/",
    "/history/?q=entry+{number}",
    "/history/?index={index}",
    "/history/?suggest=index&typed={number}",
    "/calendar/",
    "/search/?q=F00{number}",
    "/api/v1/indices/",
    "/api/v1/indices/{index}/levels/",
    "/api/v1/proposals/",
    "/api/v1/corporate-actions/",
    "/api/v1/audit-events/",
]


def measure(rounds: int) -> Iterator[str]:
    """Each person opens every page in turn, for a random index, proposal or security."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    choices = {
        "index": list(Index.objects.values_list("slug", flat=True)),
        "close": list(Index.objects.values_list("latest", flat=True)),
        "proposal": list(Proposal.objects.values_list("pk", flat=True)),
        "security": list(Security.objects.values_list("pk", flat=True)),
        "number": range(100, 1000),
    }
    sessions = []
    for number in range(USERS):
        (client := Client()).force_login(User.objects.get(username=("auditor", "calculator")[number % 2]))
        sessions.append(client.cookies["sessionid"].value)

    def browse(user: int, pause: float, rounds: int) -> list[tuple[str, float]]:
        dice = random.Random(f"{user} {pause} {rounds}")
        taken = []
        for page in dice.sample(PAGES * rounds, len(PAGES) * rounds):
            time.sleep(dice.uniform(0, 2 * pause))
            path = page.format(**{name: dice.choice(values) for name, values in choices.items()})
            began = time.perf_counter()
            status = _get(port, path, sessions[user])
            taken.append((page, time.perf_counter() - began))
            assert status == 200, f"{path} answered {status}."
        return taken

    def run(users: int, pause: float, rounds: int) -> dict[str, list[float]]:
        by_page = defaultdict(list)
        with ThreadPoolExecutor(users) as pool:
            for page, took in (
                one for taken in pool.map(lambda user: browse(user, pause, rounds), range(users)) for one in taken
            ):
                by_page[page].append(took * 1000)
        return by_page

    began = time.perf_counter()
    preparing.prepare_due(math.inf)  # as a worker does within minutes of a close
    yield f"  Preparing them after the close took {time.perf_counter() - began:.1f} s"
    with store.running("web", 2, f"127.0.0.1:{port}"):
        assert wait_for(lambda: _get(port, "/healthz", "") == 200, 120), "The web server didn't start."
        run(4, 0, 1)  # so that every process has loaded its code and calendars
        results = [run(1, 0, rounds), run(USERS, 1, rounds), run(USERS, 0, 1)]
    yield f"\n  {'ms':38}one user: median  ten, 1 s pauses: 95%  ten, no pause: 95%"
    for name, pages in (*((page, [page]) for page in PAGES), ("all", PAGES)):
        alone, paced, flat_out = ([took for page in pages for took in result[page]] for result in results)
        yield f"  {name:38}{np.median(alone):16.0f}{np.percentile(paced, 95):22.0f}{np.percentile(flat_out, 95):20.0f}"


def _get(port: int, path: str, session: str) -> int:
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", path, headers={"Cookie": f"sessionid={session}"})
        (response := connection.getresponse()).read()
        return response.status
    except ConnectionRefusedError:
        return 0
    finally:
        connection.close()
