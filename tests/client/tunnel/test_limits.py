"""The tunnel's limits hold: on memory, on connections, and on every wait."""

import select
import socket
import ssl
from contextlib import ExitStack

import psutil
import pytest
import trustme

from tests.client.tunnel.sockets import (
    PATIENCE,
    accept,
    assert_reset,
    assert_turned_away,
    connected,
    dial,
    exchange,
    last_cause,
    port_of,
    read,
    reset,
)
from tests.samples import noise
from tests.servers import wait_for
from tests.tunnels import End, tunnel_to


def running_first(folder, code):
    """The environment in which Python runs `code` before the command."""
    (folder / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(folder)}


def wait_until_idle(*ends):
    wait_for(lambda: not any(end.metric("bitrill_tunnel_open_connections") for end in ends))


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    """Settings for an exit and an entry, whose CA file holds an issuing authority but no root."""
    folder, issuer = tmp_path_factory.mktemp("tls"), trustme.CA().create_child_ca()
    leaf, ca, cert, key = issuer.issue_cert("127.0.0.1"), folder / "ca", folder / "c", folder / "k"
    ca.write_text(issuer.cert_pem.bytes().decode(), "utf-16")
    cert.write_text(leaf.cert_chain_pems[0].bytes().decode(), "utf-8-sig", newline="\r\n")
    leaf.private_key_pem.write_to_path(key)
    return (
        {"tls_cert": cert, "tls_key": key, "tls_client_ca": ca},
        {"client_cert": cert, "client_key": key, "ca_cert": ca},
    )


@pytest.mark.slow
def test_a_reset_frees_its_models_without_the_garbage_collector(target, tmp_path):
    settings = {"variables": running_first(tmp_path, "import gc; gc.disable()")}
    with tunnel_to(port_of(target), tmp_path, max_memory="64MiB", **settings) as ends:

        def resident_after_resets(count):
            for number in range(count):
                with connected(ends[0], target) as sockets:
                    exchange(*sockets, noise(2000))
                    reset(sockets[number % 2])
                    assert_reset(sockets[1 - number % 2])
                wait_until_idle(*ends)
            return [psutil.Process(end.process.pid).memory_info().rss for end in ends]

        for before, after in zip(resident_after_resets(2), resident_after_resets(12), strict=True):
            assert after - before < 16 << 20


@pytest.mark.parametrize("at_once", [1, 128])
def test_entries_that_share_an_exit_can_fill_it_to_its_last_connection(target, tmp_path, at_once):
    """These are a quarter of the default limits."""
    limits = {"max_memory": "256MiB", "max_connections": 256}
    target.listen(256)
    with ExitStack() as stack:
        exit = stack.enter_context(End(tmp_path, "exit", port_of(target), **limits))
        sites = "abcd" if at_once == 1 else "a"
        entries = [stack.enter_context(End(tmp_path / site, "entry", exit.port)) for site in sites]
        for number in range(256 // at_once):
            entry = entries[number % len(entries)]
            clients = [stack.enter_context(dial(entry)) for _ in range(at_once)]
            for _ in clients:
                stack.enter_context(accept(target)).sendall(b"answer")
            assert {read(client, 6) for client in clients} == {b"answer"}
        for end in (exit, *entries):
            assert "level=warning" not in end.log()
        assert_turned_away(entries[0], target)


def test_an_entry_has_large_models_again_once_the_exit_has_room(target, tmp_path):
    def small_models():
        return entry.metric("bitrill_tunnel_small_models_total")

    with (
        End(tmp_path, "exit", port_of(target), max_memory="150MiB") as exit,
        End(tmp_path, "entry", exit.port) as entry,
    ):
        for expected in 2, 4:
            with ExitStack() as stack:
                for _ in range(6):
                    exchange(*stack.enter_context(connected(entry, target)))
                assert small_models() == expected
            wait_until_idle(entry, exit)


def test_a_model_whose_size_was_given_keeps_it_at_a_crowded_exit(target, tmp_path):
    with (
        End(tmp_path, "exit", port_of(target), max_memory="10MiB") as exit,
        End(tmp_path, "entry", exit.port, option="memory=2m") as entry,
        connected(entry, target) as first,
        connected(entry, target) as second,
    ):
        exchange(*first)
        exchange(*second)
        assert exit.metric("bitrill_tunnel_memory_bytes") == 8.5 * 2**20


def test_a_slow_coder_does_not_hold_up_the_exits_other_connections(target, tmp_path):
    """The slow connection's work is stopped altogether, so no clock is needed."""
    stop_in_mix_max = f"""
import pathlib, threading
from bitrill._streams.links import Unpacker
unpack = Unpacker.unpack
def stopping(self):
    if type(self._kernel).__name__ == "MixMax" and self.waiting:
        pathlib.Path({str(tmp_path / "stopped")!r}).touch()
        threading.Event().wait()
    return unpack(self)
Unpacker.unpack = stopping
"""
    settings = {"variables": running_first(tmp_path, stop_in_mix_max), "shutdown_grace": 0}
    with (
        End(tmp_path, "exit", port_of(target), **settings) as exit,
        End(tmp_path / "slow", "entry", exit.port, coder="mix-max") as slow,
        End(tmp_path, "entry", exit.port) as entry,
        connected(slow, target) as (client, server),
    ):
        client.sendall(noise(4000))
        wait_for((tmp_path / "stopped").exists)
        with connected(entry, target) as others:
            exchange(*others)
        assert exit.stop() == 0
        assert_reset(server)


def has_failed(connection):
    watcher = select.poll()
    watcher.register(connection, select.POLLERR | select.POLLHUP)
    return bool(watcher.poll(0))


def test_a_peer_that_dies_loses_its_place_although_nobody_reads_from_it(target, tmp_path):
    with tunnel_to(port_of(target), tmp_path, coder="rle") as ends, ExitStack() as stack:
        pairs = [stack.enter_context(connected(ends[0], target))[::way] for way in (1, -1, 1)]
        for dying, other in pairs[:2]:
            dying.shutdown(socket.SHUT_WR)
            assert read(other) == b""
        held_back, _ = pairs[2]
        while select.select([], [held_back], [], 0.3)[1]:
            held_back.send(noise(1 << 16))
        for dying, _ in pairs:
            reset(dying)
        wait_for(lambda: all(has_failed(other) for _, other in pairs[:2]))
        wait_until_idle(*ends)


def test_data_before_a_half_close_reaches_a_slow_reader_after_its_sender_has_gone(target, tmp_path):
    """A sender that closed looks the same, once keepalive finds that its socket is gone."""
    data = noise(1 << 20)
    with tunnel_to(port_of(target), tmp_path, coder="rle") as ends:
        with connected(ends[0], target) as (client, server):
            client.sendall(data)
            client.shutdown(socket.SHUT_WR)
            sent = "bitrill_tunnel_plain_bytes_total"
            wait_for(lambda: ends[0].metric(sent, direction="sent") == len(data))
            reset(client)
            wait_until_idle(ends[0])
            assert read(server) == data


def test_the_timeout_and_the_grace_bound_a_lookup(target, tmp_path):
    never_answer = """
import socket, threading
real = socket.getaddrinfo
socket.getaddrinfo = lambda host, port, *rest, **more: (
    real(host, port, *rest, **more) if not port or threading.current_thread().name == "MainThread"
    else threading.Event().wait()
)
"""
    settings = {"variables": running_first(tmp_path, never_answer), "timeout": "200ms"}
    with End(tmp_path, "entry", port_of(target), **settings) as entry:
        assert_turned_away(entry, target)
        assert last_cause(entry, "reset") == "cannot look up 127.0.0.1: timed out"
        assert entry.stop() == 0


def test_the_timeout_bounds_part_of_a_tls_record(target, tmp_path, tls):
    with (
        socket.create_server(("127.0.0.1", 0)) as tap,
        End(tmp_path, "exit", port_of(target), **tls[0], timeout=2) as exit,
        End(tmp_path, "entry", port_of(tap), **tls[1]) as entry,
        dial(entry) as client,
        accept(tap) as near,
        dial(exit) as far,
    ):
        while target not in (ready := select.select([near, far, target], [], [], PATIENCE)[0]):
            (far if ready[0] is near else near).sendall(ready[0].recv(1 << 16))
        with accept(target) as server:
            client.sendall(b"never whole")
            far.sendall(near.recv(10))
            assert_reset(server)
        assert "inside a TLS record" in last_cause(exit, "reset")


@pytest.mark.parametrize("secured", [False, True], ids=["plain", "tls"])
def test_a_probe_is_no_warning(target, tmp_path, tls, secured):
    of_exit, of_entry = tls if secured else ({}, {})
    with (
        End(tmp_path, "exit", port_of(target), **of_exit) as exit,
        End(tmp_path, "entry", exit.port, **of_entry) as entry,
    ):
        dial(exit).close()
        reset(dial(exit))
        if secured:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            context.load_cert_chain(of_entry["client_cert"], of_entry["client_key"])
            context.wrap_socket(dial(exit)).close()
        with connected(entry, target) as (client, server):
            server.sendall(b"greeting")
            assert read(client, 8) == b"greeting"
            reset(client)
            for end, count in ((entry, 1), (exit, 3 + secured)):
                probes = {"name": "bitrill_tunnel_connections_total", "outcome": "probe"}
                wait_for(lambda end=end, count=count, probes=probes: end.metric(**probes) == count)
                assert "level=warning" not in end.log()
