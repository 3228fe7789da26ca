"""What applications see of a tunnel: the same as of TCP."""

import select
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.client.tunnel.sockets import (
    PATIENCE,
    accept,
    assert_reset,
    connected,
    dial,
    exchange,
    port_of,
    read,
    reset,
)
from tests.samples import log_lines, noise
from tests.servers import wait_for
from tests.tunnels import End, tunnel_to


@pytest.fixture(scope="module")
def ends(target, tmp_path_factory):
    with tunnel_to(port_of(target), tmp_path_factory.mktemp("tunnel")) as ends:
        yield ends


@pytest.fixture(params=["the client first", "the server first"])
def sides(request, ends, target):
    with connected(ends[0], target) as sockets:
        yield sockets if request.param == "the client first" else sockets[::-1]


def test_each_message_leaves_at_once_and_the_savings_are_counted(ends, target):
    entry, exit = ends
    lines = list(log_lines(300))

    def counted(end, name, direction):
        return end.metric(f"bitrill_tunnel_{name}", direction=direction)

    before = counted(entry, "plain_bytes_total", "sent"), counted(entry, "saved_bytes", "sent")
    with connected(entry, target) as (client, server):
        for line in lines:
            exchange(client, server, line)
        assert exit.metric("bitrill_tunnel_open_connections") >= 1
    wait_for(lambda: not any(end.metric("bitrill_tunnel_memory_bytes") for end in ends))
    size = sum(map(len, lines))
    assert counted(entry, "plain_bytes_total", "sent") - before[0] == size
    assert counted(entry, "saved_bytes", "sent") - before[1] > 0.7 * size
    assert exit.metric("bitrill_tunnel_connections_total", outcome="finished") >= 1


def test_a_half_close_passes_and_the_other_direction_goes_on(sides):
    first, second = sides
    first.sendall(b"question")
    first.shutdown(socket.SHUT_WR)
    assert read(second) == b"question"
    second.sendall(b"answer")
    second.close()
    assert read(first) == b"answer"


def test_a_reset_passes_after_the_last_words(sides):
    first, second = sides
    exchange(first, second)
    first.sendall(b"fatal error")
    assert read(second, 5) == b"fatal"
    reset(first)
    assert read(second, 6) == b" error"
    assert_reset(second)


def test_a_writer_learns_that_its_reader_has_gone(sides):
    first, second = sides
    second.close()
    assert read(first) == b""
    with pytest.raises((BrokenPipeError, ConnectionResetError)):
        wait_for(lambda: not first.send(b"anyone there?"))


def test_a_slow_reader_holds_the_writer_back_and_loses_nothing(target, tmp_path):
    block, sent = noise(1 << 16), 0
    with (
        tunnel_to(port_of(target), tmp_path, coder="rle") as (entry, _),
        connected(entry, target) as (client, server),
        ThreadPoolExecutor() as pool,
    ):
        while select.select([], [client], [], 0.3)[1]:
            sent += client.send(block[sent % len(block) :])
            assert sent < 256 << 20, "more than any kernel's buffers hold"
        with connected(entry, target) as others:
            exchange(*others)
        client.shutdown(socket.SHUT_WR)
        assert pool.submit(read, server).result() == (block * (sent // len(block) + 1))[:sent]


@pytest.mark.parametrize("victim", [0, 1], ids=["entry", "exit"])
def test_an_end_that_is_killed_resets_both_sides(target, tmp_path, victim):
    with tunnel_to(port_of(target), tmp_path) as ends, connected(ends[0], target) as sockets:
        exchange(*sockets)
        ends[victim].kill()
        for side in sockets:
            assert_reset(side)


@pytest.fixture(scope="module")
def tapped(target, tmp_path_factory):
    """Opens connections whose link runs through the test's own hands."""
    folder = tmp_path_factory.mktemp("tapped")
    with (
        socket.create_server(("127.0.0.1", 0)) as tap,
        End(folder, "entry", port_of(tap)) as entry,
        End(folder, "exit", port_of(target), timeout=2) as exit,
    ):
        tap.settimeout(PATIENCE)

        @contextmanager
        def opening():
            with dial(entry) as client, accept(tap) as near:
                hello = read(near, 8)
                with dial(exit) as far:
                    far.sendall(hello)
                    with accept(target) as server:
                        near.sendall(read(far, 8))
                        client.sendall(b"first")
                        far.sendall(near.recv(100))
                        assert read(server, 5) == b"first"
                        yield client, near, far, server

        yield opening


@pytest.mark.parametrize(
    "damage",
    [
        lambda block: block[:-1] + bytes([block[-1] ^ 4]),
        lambda block: bytes([63]) + block[1:],  # promises more than will ever come
    ],
    ids=["payload", "marker"],
)
def test_damage_resets_and_is_not_delivered(tapped, damage):
    with tapped() as (client, near, far, server):
        client.sendall(b"second")
        far.sendall(damage(near.recv(100)))
        assert_reset(server)


def test_a_link_that_is_closed_politely_is_still_no_clean_end(tapped):
    with tapped() as (client, near, far, server):
        near.shutdown(socket.SHUT_WR)
        far.shutdown(socket.SHUT_WR)
        assert_reset(client)
        assert_reset(server)
