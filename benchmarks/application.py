"""The application's speed on the embedded servers, at a provider's size and at a tenth of it."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks import store

_WORKS = ("import", "close", "pages", "nightly")


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=_WORKS, action="append")
    parser.add_argument("--scale", type=float, action="append", help="the share of the full size; default 0.1 and 1")
    options = parser.parse_args(arguments)
    with store.installation() as folder:
        for scale in options.scale or (0.1, 1.0):
            for line in _measure(folder, scale, options.only or _WORKS):
                print(line, flush=True)


def _measure(folder: Path, scale: float, works: Sequence[str]) -> Iterator[str]:
    # These need Django, which starts only once the installation's home is known.
    from benchmarks import closing, imports, nightly, pages
    from benchmarks.provider import MEMBERS, Provider

    if "import" in works:
        yield from imports.measure(folder, scale)
    if "nightly" in works:
        yield from nightly.measure(Provider.up_to_now(), scale)
    if not {"close", "pages"} & set(works):
        return
    provider = Provider.up_to_now()
    count = round(1000 * scale)
    store.use_copy("empty", "provider")
    provider.launch(count)
    closing.add_history(provider, years=1)
    yield f"\nThe daily close of {count:,} indices × {MEMBERS} members × 3 variants"
    for workers in (1, 2) if "close" in works else ():
        store.use_copy("provider", "closing")
        yield f"   1 year of history: {closing.close(provider, workers)}"
    store.use_copy("provider", "provider")
    store.pad_audit_log(events := round(1_000_000 * scale))
    closing.add_history(provider, years=20)
    yield f"  20 years of history: {closing.close(provider, 2)}"
    yield from closing.intraday_round(provider)
    if "pages" in works:
        store.sql("ANALYZE")  # the padding has left the planner with a false picture of which closes are the latest
        yield f"\nPages, with {len(provider.frames['prices']):,} prices, {events:,} audit events and those indices"
        yield from pages.measure(rounds=3)


if __name__ == "__main__":
    import sys

    main(sys.argv[1:])
