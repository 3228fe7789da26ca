"""Tokens, public classes, other sites' pages, TLS and the limits."""

import socket
import ssl
import subprocess

import pytest

from tests.server.certificates import write_certificates
from tests.server.http.web import APP, TOKENS, fetch, messages
from tests.server.wire import Wire
from tests.servers import COMMAND, Server, clean_environment, wait_for


def test_only_public_classes_are_read_without_the_scope(guarded, guarded_books):
    for name, without_scope in ("public-prices", {None: 200, "code": 200}), ("private", {}):
        entry = guarded_books.train(name, messages(name))
        expected = {None: 401, "code": 403, "read": 200} | without_scope
        for path in f"/v1/classes/{name}", f"/v1/codebooks/{entry.id}":
            answers = {who: fetch(guarded, path, token=TOKENS.get(who)) for who in expected}
            assert {who: answer.status for who, answer in answers.items()} == expected
            lifetime = answers["read"].headers["Cache-Control"]
            assert lifetime.startswith("public, max-age=" if without_scope else "private")
            assert fetch(guarded, path, if_none_match="*").status == (304 if without_scope else 401)
            assert fetch(guarded, path, token="wrong").status == 401


def test_a_stranger_cannot_tell_which_private_codebooks_exist(guarded, guarded_books):
    kept, gone, public = (
        guarded_books.train(name, messages(name)) for name in ("kept", "gone", "public-gone")
    )
    for entry in gone, public:
        guarded_books.retire(entry.id)
        guarded_books.purge(entry.id)
    for paths in (
        [f"/v1/codebooks/{digits}" for digits in (kept.id, gone.id, "0" * 64)],
        [f"/v1/classes/{name}" for name in ("kept", "gone@1", "missing")],
    ):
        [(status, _)] = {(each.status, each.body) for each in (fetch(guarded, p) for p in paths)}
        assert status == 401
    assert fetch(guarded, f"/v1/codebooks/{public.id}").status == 410
    assert fetch(guarded, "/v1/classes/public-missing").status == 404


def test_reports_need_a_token_and_offers_need_their_scope(guarded):
    def status(who, report):
        return fetch(guarded, "/v1/classes/learned-a/reports", report, token=TOKENS[who]).status

    refused = fetch(guarded, "/v1/classes/public-prices/reports", {})
    assert (refused.status, refused.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert (status("code", {}), status("read", {})) == (403, 200)
    offer = {"learn": True, "messages": ["YQ=="]}
    assert (status("read write", offer), status("read learn", offer)) == (403, 200)


def test_only_listed_origins_may_read_or_post(open_server):
    path = "/v1/classes/json"
    for origin in APP, "https://other.example", f"{APP}.other.example", "null":
        answers = [
            fetch(open_server, path, origin=origin),
            fetch(open_server, "/v1/classes/missing", origin=origin),
            fetch(open_server, f"{path}/reports", method="OPTIONS", origin=origin),
            fetch(open_server, f"{path}/reports", {}, origin=origin),
        ]
        allowed = {answer.headers["Access-Control-Allow-Origin"] for answer in answers}
        assert allowed == {APP if origin == APP else None}
        assert {answer.headers["Vary"] for answer in answers} == {"Origin"}
        assert answers[3].status == (200 if origin == APP else 403)
    preflight = fetch(open_server, path, method="OPTIONS", origin=APP)
    assert "Authorization" in preflight.headers["Access-Control-Allow-Headers"]


def test_a_site_whose_name_points_at_loopback_cannot_read(open_server):
    def status(host):
        return fetch(open_server, "/v1/classes/json", host=host).status

    own = "localhost:8080", "LOCALHOST", "app.localhost", "127.0.0.1", "[::1]:80", "app.example"
    others = "other.example:8080", "localhost.other.example", "127.0.0.1.other.example", "["
    assert ({*map(status, own)}, {*map(status, others)}) == ({200}, {403})


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--http-listen", "0.0.0.0:0"], "beyond loopback"),
        (["--http-public", "prices"], "--http-listen"),
        (["--http-listen", "0", "--http-allow-origin", "*"], "no wildcard"),
        (["--http-listen", "0", "--http-allow-origin", f"{APP}/page"], "no path"),
    ],
)
def test_unsafe_or_useless_settings_stop_the_start(tmp_path, flags, words):
    command = [COMMAND, "--listen", "0", *flags]
    done = subprocess.run(
        command, cwd=tmp_path, env=clean_environment(), capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 1
    assert words in done.stderr


def test_the_servers_tls_files_apply(tmp_path):
    folder = write_certificates(tmp_path)
    files = {"tls_cert": "server", "tls_key": "server-key", "tls_client_ca": "ca"}

    def context(client):
        tls = ssl.create_default_context(cafile=folder / "ca")
        if client:
            tls.load_cert_chain(folder / client, folder / f"{client}-key")
        return tls

    with Server(tmp_path, http_listen=0, **{k: folder / v for k, v in files.items()}) as server:
        assert fetch(server, "/v1/classes/json", tls=context("client")).status == 200
        for tls in context("stranger"), context(None), None:
            with pytest.raises((ssl.SSLError, ConnectionError)):
                fetch(server, "/v1/classes/json", tls=tls)


def test_a_caller_has_one_share_over_both_protocols(tmp_path):
    with Server(tmp_path, http_listen=0, max_streams=4, max_caller_share=0.25) as server:
        with Wire(server) as wire:
            wire.start_compress()
            busy = fetch(server, "/v1/classes/json")
            assert (busy.status, busy.headers["Retry-After"]) == (503, "1")
        wait_for(lambda: fetch(server, "/v1/classes/json").status == 200)


def test_slow_clients_are_dropped_and_give_back_their_memory(tmp_path):
    body = (
        b"POST /v1/classes/json/reports HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{"
    )
    with Server(tmp_path, http_listen=0, idle_timeout="0.3s") as server:
        for start, answer in (b"", b""), (b"GET / HT", b""), (body, b"HTTP/1.1 400"):
            with socket.create_connection(("127.0.0.1", server.http_port), timeout=60) as slow:
                slow.sendall(start)
                assert slow.recv(12) == answer
        assert server.metric("bitrill_memory_bytes", use="calls") == 0
        assert server.stop() == 0
        assert not server.events("fault")
        assert not server.events("library")
