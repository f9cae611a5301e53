import pytest

from tests.app.processes.debian import debians_servers


@pytest.fixture(scope="module")
def debian():
    with debians_servers() as servers:
        yield servers
