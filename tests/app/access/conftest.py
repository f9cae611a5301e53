from datetime import date

import pytest

from tests.app.access.furnishing import TODAY, furnish
from tests.app.browser.conftest import address, chromium  # noqa: F401 - fixtures
from tests.app.world import World


@pytest.fixture
def full(databases):
    with World.from_template(databases, "furnished", furnish) as world:
        world.at(TODAY, 23, 45)
        world.prices["A"], world._priced_until = 101, date.fromisoformat(TODAY)
        yield world
