"""How the close grows with the number of indices, on two separate workers and a firm's own PostgreSQL and Redis."""

import argparse

from benchmarks import store

_LAUNCHED = 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", required=True, help="a superuser's URL; databases are made there, and dropped")
    parser.add_argument("--broker", required=True, help="the URL of a Redis database that nothing else uses")
    parser.add_argument("--hundreds", type=int, action="append", help="of indices; default 10, 30 and 100")
    options = parser.parse_args()
    with store.installation(options.database, options.broker):
        # These need Django, which starts only once the installation's home is known.
        from benchmarks import closing, copies
        from benchmarks.provider import MEMBERS, Provider

        provider = Provider.up_to_now()
        store.use_copy("empty", "provider")
        provider.launch(_LAUNCHED)
        closing.add_history(provider, years=0.2)
        for hundreds in options.hundreds or (10, 30, 100):
            count = hundreds * _LAUNCHED
            store.use_copy("provider", "closing")
            copies.multiply_indices(hundreds)
            store.sql("VACUUM ANALYZE")
            before = store.size()
            closed = closing.close(provider, processes=2, workers=2)
            stored = (store.size() - before) / count
            print(f"\nThe daily close of {count:,} indices × {MEMBERS} members × 3 variants\n  {closed}")
            print(f"  {closed.seconds / count * 1000:6.1f} ms and {stored / 1000:.1f} kB an index")
            print(*closing.intraday_round(provider), sep="\n", flush=True)


if __name__ == "__main__":
    main()
