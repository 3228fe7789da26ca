from pathlib import Path

import pytest

from bitrill_client import Client
from tests.integration.kafka.apache import Broker
from tests.servers import Server

_SECONDS_WITH_A_BUILD = 900  # any test may be the first to need a release, Kafka or the Collector


@pytest.fixture(scope="package")
def lone_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture
def lone_client(lone_server):
    with Client(lone_server.address, cache_dir=None) as client:
        yield client


@pytest.fixture(scope="session")
def kafka_broker(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("broker")) as broker:
        yield broker


@pytest.fixture
def broker(kafka_broker):
    return kafka_broker.address


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """For `--dist loadgroup`: one worker runs each file, and one runs all that needs the broker."""
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            needs_broker = "kafka_broker" in item.fixturenames
            file = f"{item.path.parent.name}.{item.path.stem}"
            item.add_marker(pytest.mark.xdist_group("kafka" if needs_broker else file))
            item.add_marker(pytest.mark.timeout(_SECONDS_WITH_A_BUILD))
