import pytest

from tests.app.test_arriving_files import FX


@pytest.fixture
def stocked(world):
    world.load("fx", FX, "2024-01-05,EUR,USD,1.1", "2024-01-05,EUR,GBP,0.86")
    world.load("rates", "date,currency,rate", "2024-01-05,USD,0.05")
    world.load("series", "date,series,value", "2024-01-05,World,200")
    world.disrupt("security", "E", "2024-01-04")
    return world
