"""An end of release 1.1 works with one of today, whichever is upgraded first."""

import socket
from contextlib import ExitStack
from unittest import mock

import pytest

from tests.client.tunnel.sockets import PATIENCE, accept, dial, exchange, port_of, read
from tests.integration.release import installed_release
from tests.tunnels import End


@pytest.mark.parametrize("released", ["entry", "exit"])
def test_the_ends_may_be_of_different_releases(tmp_path, released):
    with ExitStack() as stack:
        target = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        target.settimeout(PATIENCE)

        def start(name, to, **settings):
            with ExitStack() as patches:
                if name == released:
                    command = installed_release("1.1") / "bitrill-server"
                    patches.enter_context(mock.patch("tests.tunnels.COMMAND", command))
                return stack.enter_context(End(tmp_path, name, to, **settings))

        exit = start("exit", port_of(target), max_memory="40MiB")
        entry = start("entry", exit.port)
        for _ in range(4):
            client = stack.enter_context(dial(entry))
            client.sendall(b"before any answer")
            server = stack.enter_context(accept(target))
            assert read(server, 17) == b"before any answer"
            exchange(client, server)
        assert not entry.events("reset") + entry.events("refused")
        assert not exit.events("reset")
