import pytest

from tests.support.servers import start_server


@pytest.fixture(scope="session")
def server():
    """A real `lotplan serve` process with the default settings, shared by all tests."""
    with start_server() as running:
        yield running
