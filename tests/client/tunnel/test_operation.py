"""What an operator sets and sees: limits, codebooks, TLS, signals."""

import json
import os
import shutil
import signal
import socket
import threading
from contextlib import ExitStack

import pytest

from bitrill import Codebook
from tests.cli.command import refusal
from tests.client.tunnel.sockets import (
    assert_reset,
    assert_turned_away,
    connected,
    dial,
    exchange,
    last_cause,
    port_of,
    read,
)
from tests.samples import log_lines
from tests.server.certificates import write_certificates
from tests.servers import wait_for
from tests.tunnels import End, tunnel_to


def test_connections_past_the_limit_are_reset_until_there_is_room(target, tmp_path):
    with (
        End(tmp_path, "exit", port_of(target), max_connections=1) as exit,
        End(tmp_path, "entry", exit.port) as entry,
    ):
        with connected(entry, target) as first:
            assert_turned_away(entry, target)
            exchange(*first)
        assert last_cause(exit, "refused") == "--max-connections is 1"
        assert "the exit refused" in last_cause(entry, "refused")
        wait_for(lambda: not exit.metric("bitrill_tunnel_open_connections"))
        with connected(entry, target) as later:
            exchange(*later)


def test_a_crowded_tunnel_gives_small_models_and_then_refuses(target, tmp_path):
    with tunnel_to(port_of(target), tmp_path, max_memory="10MiB") as ends, ExitStack() as stack:
        entry, _ = ends
        for _ in range(3):
            exchange(*stack.enter_context(connected(entry, target)))
        assert_turned_away(entry, target)
        assert "--max-memory 10 MiB" in last_cause(entry, "refused")
        assert entry.metric("bitrill_tunnel_small_models_total") == 2
        for end in ends:
            assert 9 << 20 < end.metric("bitrill_tunnel_memory_bytes") <= 10 << 20


def test_the_exit_answers_with_the_entrys_codebook_or_says_that_it_lacks_it(target, tmp_path):
    lines = list(log_lines(200))
    Codebook.train("known", lines).save(known := tmp_path / "known")
    Codebook.train("other", lines).save(other := tmp_path / "other")
    with End(tmp_path, "exit", port_of(target), codebook=known) as exit:
        with End(tmp_path, "entry", exit.port, codebook=other) as entry:
            assert_turned_away(entry, target)
            assert "lacks the codebook" in last_cause(entry, "refused")
        with (
            End(tmp_path, "entry", exit.port, codebook=known) as entry,
            connected(entry, target) as sockets,
        ):
            exchange(*sockets, lines[5])
            coded = entry.metric("bitrill_tunnel_link_bytes_total", direction="received")
            assert coded < len(lines[5]) / 2


def test_a_target_that_is_down_and_a_caller_that_is_no_entry(tmp_path, target):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with tunnel_to(port_of(held), tmp_path) as (entry, exit):
            assert_turned_away(entry, target)
            assert "cannot reach its --to" in last_cause(entry, "refused")
            assert f"cannot reach 127.0.0.1:{port_of(held)}" in last_cause(exit, "reset")
            with dial(exit) as stranger:
                stranger.sendall(b"GET / HTTP/1.1\r\n\r\n")
                wait_for(lambda: "not a Bitrill tunnel" in last_cause(exit, "reset"))


def test_mutual_tls_and_a_certificate_that_is_replaced(target, tmp_path):
    pem = write_certificates(tmp_path)
    served = {"tls_cert": pem / "server", "tls_key": pem / "server-key"}
    trusting = {"ca_cert": pem / "ca"}
    known = trusting | {"client_cert": pem / "client", "client_key": pem / "client-key"}
    authority = shutil.copy(pem / "ca", pem / "clients-ca")
    with End(tmp_path, "exit", port_of(target), **served, tls_client_ca=authority) as exit:
        for settings, cause in [
            ({}, "TLS"),
            (trusting, "certificate required"),
            (known | {"ca_cert": pem / "other-ca"}, "certificate is refused"),
            (known | {"tls_server_name": "other.example"}, "Hostname mismatch"),
        ]:
            with End(tmp_path, "entry", exit.port, **settings) as entry:
                assert_turned_away(entry, target)
                assert cause in last_cause(entry, "reset")

        with (
            End(tmp_path, "entry", exit.port, **known) as entry,
            connected(entry, target) as (client, server),
        ):
            shutil.copy(pem / "other-ca", authority)
            exit.process.send_signal(signal.SIGHUP)
            wait_for(lambda: exit.events("reloaded"))
            assert_turned_away(entry, target)

            exchange(client, server, b"".join(log_lines(1000)))
            client.shutdown(socket.SHUT_WR)
            assert read(server) == b""
            server.close()
            assert read(client) == b""


def test_a_key_may_come_through_a_pipe_and_the_log_may_be_json(target, tmp_path):
    pem = write_certificates(tmp_path)
    os.mkfifo(pipe := tmp_path / "pipe")
    key = (pem / "server-key").read_bytes()
    threading.Thread(target=pipe.write_bytes, args=[key], daemon=True).start()
    settings = {"tls_cert": pem / "server", "tls_key": pipe, "log_format": "json"}
    with (
        End(tmp_path, "exit", port_of(target), **settings) as exit,
        End(tmp_path, "entry", exit.port, ca_cert=pem / "ca") as entry,
        connected(entry, target) as sockets,
    ):
        exchange(*sockets)
        assert json.loads(exit.log().splitlines()[0])["to"] == f"127.0.0.1:{port_of(target)}"


@pytest.mark.parametrize("typed", ["exit --tls-cert {0} --tls-key {0}", "entry --ca-cert {}"])
def test_a_huge_file_is_refused_and_its_name_is_escaped(typed, tmp_path):
    with (file := tmp_path / "a\x1b[2J\nb").open("wb") as huge:
        huge.truncate(1 << 36)
    words = [word.format(file) for word in typed.split()]
    assert r"a\x1b[2J\nb: too large" in refusal("tunnel", *words, "--listen=0", "--to=7")


def test_sigterm_lets_connections_finish_and_resets_the_rest(target, tmp_path):
    with (
        End(tmp_path, "exit", port_of(target), shutdown_grace="1h") as exit,
        End(tmp_path, "entry", exit.port, shutdown_grace=0) as entry,
        connected(entry, target) as (client, server),
    ):
        exit.terminate()
        wait_for(lambda: exit.events("stopping"))
        assert_turned_away(entry, target)
        exchange(client, server)
        assert entry.stop() == 0
        assert_reset(client)
        assert_reset(server)
        assert exit.wait() == 0


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("entry --listen 0", "--to"),
        ("entry --listen 7 --to 7", "another program"),
        ("entry --listen 0 --to 7 --max-memory 100k", "needs a --max-memory of"),
        ("exit --listen 0 --to 7 --tls-client-ca ca", "both --tls-cert and --tls-key"),
        ("exit --listen 0 --to 7 --tls-client-ca=", "needs a file"),
        ("exit --listen 0 --to 7 --tls-cert lost --tls-key key", "lost: No such file"),
        ("exit --listen TAKEN --to 7", "in use"),
    ],
)
def test_a_bad_start_takes_one_line(typed, hint, target):
    assert hint in refusal("tunnel", *typed.replace("TAKEN", str(port_of(target))).split())
