import socket

import pytest

from tests.client.tunnel.sockets import PATIENCE


@pytest.fixture(scope="module")
def target():
    """The listening socket of an application's server."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(PATIENCE)
        yield listener
