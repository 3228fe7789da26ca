import threading

import pytest

from tests.relays import rig
from tests.servers import wait_for

MIB = 1 << 20


@pytest.fixture(scope="package")
def shared_rig(tmp_path_factory):
    """The relay accepts 8 MiB and the server 6, so that each one's limit can be seen."""
    server = {"max_body_size": "6MiB", "max_memory": "128MiB"}
    with rig(tmp_path_factory.mktemp("relay"), server, max_body_size="8MiB", max_requests=40) as it:
        yield it


@pytest.fixture
def ends(shared_rig):
    """No test may break a link, or leave a request or its memory behind."""
    relay, server = shared_rig.relay, shared_rig.server
    for upstream in (shared_rig.web, shared_rig.rpc):
        upstream.seen.clear()
        upstream.answers.clear()
    idle = server.metric("bitrill_memory_bytes", use="calls")
    yield shared_rig
    for end in (relay, server):
        wait_for(lambda end=end: not end.metric("bitrill_relay_open_requests"))
    assert relay.metric("bitrill_relay_memory_bytes") == 0
    wait_for(lambda: server.metric("bitrill_memory_bytes", use="calls") == idle)
    assert relay.events("link-failed") == relay.events("library") == server.events("fault") == []


@pytest.fixture
def gate(ends):
    """Holds an upstream's answer until it is set, or the test ends."""
    event = threading.Event()
    yield event
    event.set()
