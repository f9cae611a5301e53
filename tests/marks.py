import pytest


def slow_but(quick, among):
    """A long run's parameters, of which `make test` takes one and `make test-all` the rest too."""
    assert quick in among
    return [one if one == quick else pytest.param(one, marks=pytest.mark.slow) for one in among]
