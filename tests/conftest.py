import gc

# By default the collector walks every imported module again and again, for the few cycles that a test leaves.
gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()
