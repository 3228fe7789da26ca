"""The applications at both sides of a tunnel."""

import select
import socket
import struct
from contextlib import contextmanager

import pytest

from tests.servers import wait_for

PATIENCE = 60  # seconds; only a failing test waits this long


def port_of(listener):
    return listener.getsockname()[1]


def dial(end):
    return socket.create_connection(("127.0.0.1", end.port), PATIENCE)


def accept(listener):
    connection, _ = listener.accept()
    connection.settimeout(PATIENCE)
    return connection


@contextmanager
def connected(entry, target):
    """Yields the client's socket and the server's."""
    with dial(entry) as client, accept(target) as server:
        yield client, server


def read(connection, size=None):
    """That many bytes, or else all up to a clean end."""
    data = bytearray()
    while len(data) != size and (more := connection.recv(size - len(data) if size else 1 << 16)):
        data += more
    return bytes(data)


def exchange(client, server, message=b"a message\n"):
    for sender, receiver in ((client, server), (server, client)):
        sender.sendall(message)
        assert read(receiver, len(message)) == message


def reset(connection):
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


def last_cause(end, event):
    return wait_for(lambda: end.events(event))[-1]["cause"]


def assert_reset(connection):
    with pytest.raises(ConnectionResetError):
        connection.recv(1)


def assert_turned_away(entry, target):
    with pytest.raises(ConnectionResetError), dial(entry) as client:
        client.recv(1)
    assert not select.select([target], [], [], 0)[0]
