import pytest

from bitrill_client import Client


@pytest.fixture
def client(server):
    with Client(server.address, cache_dir=None) as client:
        yield client
