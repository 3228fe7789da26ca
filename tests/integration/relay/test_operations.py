"""The relay with TLS, tokens, codebooks, Envoy, stopping replicas and a damaged link."""

import socket
import ssl
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from bitrill_client import Client
from tests.integration.programs import Envoy
from tests.integration.release import installed_release
from tests.relays import GrpcUpstream, HttpUpstream, Relay, rig
from tests.server.certificates import write_certificates
from tests.servers import Server, wait_for

TOKEN, WEAK_TOKEN = "4f1d0c7be29a48d6b35c9e01", "a07e55c1d9b34f62880bd2c4"


def test_tls_and_tokens_on_the_link_and_tls_to_the_upstreams(tmp_path):
    files = write_certificates(tmp_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(files / "server", files / "server-key")
    pair = (files / "server-key").read_bytes(), (files / "server").read_bytes()
    (files / "tokens").write_text(f"{TOKEN} relay\n{WEAK_TOKEN} code,read,write\n")
    (files / "token").write_text(WEAK_TOKEN)
    with HttpUpstream(context) as web, GrpcUpstream(grpc.ssl_server_credentials([pair])) as rpc:
        routes = [
            f"{name}{suffix}={upstream.url}?ca={files / ca}"
            for name, upstream in (("web", web), ("rpc", rpc))
            for suffix, ca in (("", "ca"), ("-untrusted", "other-ca"))
        ]
        secured = {
            "tls_cert": files / "server",
            "tls_key": files / "server-key",
            "tls_client_ca": files / "ca",
            "auth_file": files / "tokens",
        }
        credentials = {
            "ca_cert": files / "ca",
            "client_cert": files / "client",
            "client_key": files / "client-key",
            "token_file": files / "token",
        }
        listeners = ["web", "web-untrusted"], ["rpc", "rpc-untrusted"]
        with Server(tmp_path, route=",".join(routes), **secured) as server:
            with Relay(tmp_path, server.address, *listeners, **credentials) as relay:
                # A wrong token is the operator's to fix, so senders must keep their data.
                wait_for(lambda: relay.events("link-failed"))
                wait_for(lambda: b"scope 'relay'" in relay.ask("web").body)
                assert relay.ask("web").status == 503

                (files / "token").write_text(TOKEN)
                relay.wait_for_links()
                assert relay.ask("web", body=b"one").status == 200
                refusal = relay.ask("web-untrusted", body=b"two")
                assert (refusal.status, b"not trusted" in refusal.body) == (502, True)
                with relay.channel("rpc") as good, relay.channel("rpc-untrusted") as bad:
                    good.unary_unary("/a/B")(b"three", timeout=60)
                    call = bad.unary_unary("/a/B").future(b"four", timeout=60)
                    assert call.code() == grpc.StatusCode.UNAVAILABLE
                assert [seen.body for seen in web.seen + rpc.seen] == [b"one", b"three"]

                (files / "tokens").write_text(f"{WEAK_TOKEN} code\n")
                wait_for(lambda: not relay.metric("bitrill_relay_links"))
                assert TOKEN not in relay.log()


def test_behind_envoy_a_stopping_replica_fails_no_request(tmp_path):
    with HttpUpstream() as web:
        gate = threading.Event()
        web.answers["/slow"] = lambda it, _: gate.wait() and it.answer()
        route = f"web={web.url}"
        with Server(tmp_path / "a", route=route) as a, Server(tmp_path / "b", route=route) as b:
            envoy = Envoy([a.port, b.port])
            with envoy.running(tmp_path), Relay(tmp_path, envoy.address, ["web"]) as relay:
                wait_for(lambda: envoy.healthy_ports() == {a.port, b.port})
                relay.wait_for_links()
                first, second = sorted((a, b), key=lambda it: -it.metric("bitrill_relay_links"))
                with ThreadPoolExecutor(1) as pool:
                    try:
                        slow = pool.submit(relay.ask, "web", "/slow")
                        wait_for(lambda: web.seen)
                        first.terminate()
                        statuses = []
                        while not second.metric("bitrill_relay_requests_total"):
                            statuses.append(relay.ask("web", body=b"%d" % len(statuses)).status)
                    finally:
                        gate.set()
                assert {slow.result().status, *statuses} == {200}
                assert len(web.seen) == 1 + len(statuses)
                assert first.wait() == 0
                assert first.events("stopped")[0]["interrupted_calls"] == 0


def test_a_full_replica_is_passed_over(tmp_path):
    with HttpUpstream() as web:
        small = {"route": f"web={web.url}", "max_streams": 1}
        with Server(tmp_path / "a", **small) as a, Server(tmp_path / "b", **small) as b:
            both = f"ipv4:{a.address},{b.address}"
            with Relay(tmp_path / "1", a.address, ["web"]) as first:
                first.wait_for_links()
                with Relay(tmp_path / "2", both, ["web"]) as second:
                    assert second.wait_for_links().ask("web").status == 200
                    with Relay(tmp_path / "3", both, ["web"]) as third:
                        wait_for(lambda: b"--max-streams" in third.ask("web").body)
                        assert third.ask("web").status == 503


def test_a_cut_or_damaged_link_fails_its_requests_and_is_opened_again(tmp_path):
    with rig(tmp_path, timeout="1000s", shutdown_grace="100s") as (relay, _, tap, web, _):
        web.answers["/cut"] = lambda *_: tap.cut()
        assert relay.ask("web", "/cut", b"once").status == 503
        wait_for(lambda: relay.ask("web").status == 200)

        tap.tamper = lambda data: data.replace(b"/genuine", b"/forgery")
        assert relay.ask("web", "/genuine", b"body").status == 503
        assert any("checksum" in event["cause"] for event in relay.events("link-failed"))
        wait_for(lambda: relay.ask("web").status == 200)

        # A stopping relay lets an open request finish.
        web.answers["/last"] = lambda it, _: (
            relay.terminate() or (wait_for(lambda: relay.events("stopping")) and it.answer(201))
        )
        assert relay.ask("web", "/last").status == 201
        assert relay.wait() == 0
        assert [seen.path for seen in web.seen if seen.path != "/"] == ["/cut", "/last"]


def test_a_dead_upstream_and_a_timeout_make_senders_retry(tmp_path):
    with socket.socket() as dead, socket.create_server(("127.0.0.1", 0)) as silent:
        dead.bind(("127.0.0.1", 0))
        routes = (
            f"{name}={scheme}://127.0.0.1:{each.getsockname()[1]}"
            for name, scheme, each in (
                ("dead", "http", dead),
                ("silent", "http", silent),
                ("rpc", "grpc", dead),
            )
        )
        with Server(tmp_path, route=",".join(routes)) as server:
            with Relay(tmp_path, server.address, ["dead", "silent"], ["rpc"], timeout=2) as relay:
                relay.wait_for_links()
                wait_for(lambda: relay.ask("dead").status == 502)
                assert relay.ask("silent").status == 504
                with relay.channel("rpc") as channel:
                    call = channel.unary_unary("/a/B")
                    wait_for(lambda: call.future(b"").code() == grpc.StatusCode.UNAVAILABLE)


@pytest.mark.parametrize("coder", ["mix", "codebook"])
def test_a_codebook_shortens_the_first_request(tmp_path, coder):
    samples = [b'{"order": %d, "status": "paid", "currency": "EUR"}' % n for n in range(300)]
    with HttpUpstream() as web, Server(tmp_path, route=f"web={web.url}") as server:
        with Client(server.address, cache_dir=None) as client:
            client.codebooks.train("orders", samples)
        for codebook in (None, "orders"):
            settings = {"coder": coder, "codebook": codebook}
            cache = {"XDG_CACHE_HOME": str(tmp_path)}
            with Relay(tmp_path, server.address, ["web"], variables=cache, **settings) as relay:
                assert relay.wait_for_links().ask("web", body=samples[7]).status == 200
        assert [seen.body for seen in web.seen] == [samples[7]] * 2
        primed = server.metric("bitrill_input_bytes_total", codebook_class="orders")
        assert 0 < primed < server.metric("bitrill_input_bytes_total") - primed


def test_a_server_of_release_1_1_is_called_too_old(tmp_path):
    log = tmp_path / "old.log"
    command = [installed_release("1.1") / "bitrill-server", "--listen", "127.0.0.1:0"]
    with log.open("w") as file, subprocess.Popen(command, cwd=tmp_path, stderr=file) as old:
        try:
            wait_for(lambda: "event=listening" in log.read_text())
            address = log.read_text().partition("address=")[2].split()[0]
            with Relay(tmp_path, address, ["web"]) as relay:
                wait_for(lambda: b"too old" in relay.ask("web").body)
        finally:
            old.kill()
