"""This client's following and staging, against the servers and consumers of earlier releases."""

import pytest

import bitrill
from bitrill_client import Client, ServiceError
from tests import samples
from tests.integration.release import COMMITS, ReleasedServer, installed_release, run_script
from tests.servers import wait_for

EVENTS = samples.json_events(100)


@pytest.fixture(scope="module", params=COMMITS)
def release(request):
    return installed_release(request.param)


@pytest.fixture(scope="module")
def old_server(release, tmp_path_factory):
    with ReleasedServer(release, tmp_path_factory.mktemp("old")) as server:
        yield server


@pytest.fixture
def registry(old_server):
    with Client(old_server.address, cache_dir=None) as client:
        yield client.codebooks


def test_an_earlier_server_stores_nothing_that_was_meant_to_be_staged(
    registry, lone_client, tmp_path
):
    first = registry.train("staged", EVENTS)
    with pytest.raises(ServiceError, match="too old to stage"):
        registry.train("staged", EVENTS[1:], stage=True, scrub=True)
    with pytest.raises(ServiceError, match="too old to stage"):
        registry.put(bitrill.Codebook.train("staged", EVENTS[1:]), stage=True)
    with pytest.raises(ServiceError, match="too old to optimize"):
        registry.train("staged", EVENTS[1:], optimize=True)
    with pytest.raises(ServiceError, match="too old"):
        registry.rollback("staged")
    assert registry.list("staged") == [first]

    lone_client.codebooks.train("waiting", EVENTS, stage=True)
    lone_client.codebooks.export_to(tmp_path / "registry.zip")
    with pytest.raises(ServiceError, match="too old to stage"):
        registry.import_from(tmp_path / "registry.zip")
    assert registry.list("waiting") == []


def test_earlier_servers_are_followed_and_earlier_consumers_read_it_all(
    release, old_server, registry, tmp_path, caplog
):
    codec = registry.follow("followed", learn=True, refresh_interval=0.02)
    records = [codec.compress(EVENTS[0])]
    wait_for(lambda: "not learning followed" in caplog.text)
    for start in range(2):
        version = registry.train("followed", EVENTS[start:])
        wait_for(lambda version=version: codec.codebook and codec.codebook.id == version.id)
        records.append(codec.compress(EVENTS[0]))
    script = """
import sys
from bitrill_client import Client
from bitrill_client.kafka import BitrillDeserializer
deserialize = BitrillDeserializer(Client(sys.argv[1], cache_dir=None))
print([deserialize(bytes.fromhex(record)) for record in sys.argv[2:]])
"""
    arguments = old_server.address, *(record.hex() for record in records)
    assert (
        run_script(release / "python", script, *arguments, cwd=tmp_path) == f"{[EVENTS[0]] * 3}\n"
    )
