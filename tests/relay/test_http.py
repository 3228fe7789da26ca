"""HTTP requests through the installed relay and server."""

import gzip
import json
import random
import socket
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import cramjam
import pytest
import zstandard

from tests.relay.conftest import MIB
from tests.relays import HttpUpstream, ask
from tests.servers import wait_for

BODY = json.dumps([{"level": "info", "message": f"order {n} paid"} for n in range(300)]).encode()


def raw(ends, request):
    with socket.create_connection(("127.0.0.1", ends.relay.ports["web"]), 60) as connection:
        connection.sendall(request)
        return connection.makefile("rb").read()


def test_the_request_and_the_answer_pass_through(ends):
    sent_back = [("Retry-After", "7"), ("Set-Cookie", "a=1"), ("Set-Cookie", "b=2")]
    target = "/a/../b%2Fc//d?x=%20&y=+"
    ends.web.answers[target] = lambda it, _: it.answer(429, sent_back, b"slow down", "Not So Fast")
    headers = {
        "Authorization": "Bearer t",
        "X-Scope": "é".encode(),
        "Connection": "hop",
        "Hop": "1",
    }
    for _ in range(2):
        response = ends.relay.ask("web", target, BODY, headers, "PUT")
    assert (response.status, response.reason, response.body) == (429, "Not So Fast", b"slow down")
    assert [(k.title(), v) for k, v in response.getheaders() if k.title() in dict(sent_back)] == (
        sent_back
    )
    method, path, seen, body = ends.web.seen[-1]
    assert (method, path, body) == ("PUT", target, BODY)
    # No cookie has come back, and nothing has been added.
    assert {name.lower(): value for name, value in seen.items()} == {
        "host": f"127.0.0.1:{ends.web.port}",
        "accept-encoding": "identity",
        "authorization": "Bearer t",
        "x-scope": "é".encode().decode("latin-1"),
        "content-length": str(len(BODY)),
    }


def test_head_and_empty_answers(ends):
    ends.web.answers["/file"] = lambda it, _: it.answer(body=b"12345")
    ends.web.answers["/none"] = lambda it, _: it.answer(204)
    with closing(ends.relay.connect("web")) as connection:
        assert ask(connection, "/file", method="HEAD").getheader("Content-Length") == "5"
        assert ask(connection, "/none").status == 204
        assert ask(connection, "/file", method="GET").body == b"12345"


@pytest.mark.parametrize(
    ("name", "encode", "decode"),
    [
        ("gzip", gzip.compress, gzip.decompress),
        ("GZIP", lambda data: gzip.compress(data[:9]) + gzip.compress(data[9:]), gzip.decompress),
        ("deflate", zlib.compress, zlib.decompress),
        ("zlib", zlib.compress, zlib.decompress),
        ("zstd", zstandard.compress, cramjam.zstd.decompress),
        ("lz4", cramjam.lz4.compress, cramjam.lz4.decompress),
        ("snappy", cramjam.snappy.compress_raw, cramjam.snappy.decompress_raw),
        ("snappy", cramjam.snappy.compress, cramjam.snappy.decompress),
        ("x-snappy-framed", cramjam.snappy.compress, cramjam.snappy.decompress),
    ],
)
def test_an_encoding_is_undone_for_the_link_and_applied_again(ends, name, encode, decode):
    before = ends.server.metric("bitrill_relay_plain_bytes_total")
    assert ends.relay.ask("web", "/", bytes(encode(BODY)), {"Content-Encoding": name}).status == 200
    (seen,) = ends.web.seen
    assert (seen.headers["Content-Encoding"], bytes(decode(seen.body))) == (name, BODY)
    assert ends.server.metric("bitrill_relay_plain_bytes_total") == before + len(BODY)

    bomb = bytes(encode(bytes(8 * MIB + 1)))
    refusal = ends.relay.ask("web", "/", bomb, {"Content-Encoding": name})
    assert (refusal.status, b"relay limit --max-body-size" in refusal.body) == (413, True)


@pytest.mark.parametrize(
    ("headers", "body"),
    [
        ({"Content-Encoding": "br"}, b"anything"),
        ({"Content-Encoding": "gzip, gzip"}, gzip.compress(gzip.compress(BODY))),
        ({"Content-Encoding": "gzip"}, gzip.compress(BODY)[:-3]),
        ({"Content-Encoding": "gzip"}, gzip.compress(BODY) + b"junk"),
        ({"Content-Encoding": "gzip"}, b""),
        ({"Content-Encoding": "zstd"}, zstandard.compress(BODY)[:-3]),
        ({"Content-Encoding": "lz4"}, bytes(cramjam.lz4.compress(BODY))[:-9]),
        ({"Content-Encoding": "snappy"}, bytes(cramjam.snappy.compress(BODY))[:-3]),
        *(({"Content-Encoding": name}, b"") for name in ("zstd", "lz4", "x-snappy-framed")),
        ({"Content-Encoding": "gzip", "Content-MD5": "x"}, gzip.compress(BODY)),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else len(value),
)
def test_an_unknown_damaged_or_signed_body_is_carried_as_it_is(ends, headers, body):
    assert ends.relay.ask("web", "/", body, headers).status == 200
    assert ends.web.seen[0].body == body


def test_bodies_span_many_messages_in_both_directions(ends):
    body = random.Random(1).randbytes(MIB) + BODY * 300
    ends.web.answers["/echo"] = lambda it, body: it.answer(body=body)
    assert ends.relay.ask("web", "/echo", body).body == body


def test_each_end_limits_a_body(ends):
    refusal = ends.relay.ask(
        "web", "/", gzip.compress(bytes(7 * MIB)), {"Content-Encoding": "gzip"}
    )
    assert (refusal.status, b"server limit --max-body-size" in refusal.body) == (413, True)
    assert ends.relay.ask("web", "/", bytes(9 * MIB)).status == 413
    assert ends.web.seen == []
    ends.web.answers["/huge"] = lambda it, _: it.answer(body=bytes(7 * MIB))
    assert ends.relay.ask("web", "/huge").status == 502


def test_chunks_and_expect(ends):
    head = (
        b"POST / HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\nExpect: 100-continue\r\n\r\n"
    )
    with socket.create_connection(("127.0.0.1", ends.relay.ports["web"]), 60) as connection:
        connection.sendall(head)
        assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
        connection.sendall(b"2\r\nab\r\n1\r\nc\r\n0\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 200")
    assert ends.web.seen[0].body == b"abc"


def test_a_transfer_coding_is_refused_rather_than_lost(ends):
    chunk = gzip.compress(BODY)
    head = b"POST / HTTP/1.1\r\nHost: x\r\nConnection: close\r\nTransfer-Encoding: gzip, chunked"
    answer = raw(ends, b"%s\r\n\r\n%x\r\n%s\r\n0\r\n\r\n" % (head, len(chunk), chunk))
    assert (answer.split()[1], b"Content-Encoding" in answer) == (b"501", True)
    assert ends.web.seen == []


def test_control_characters_in_an_answer_do_not_change_its_status(ends):
    ends.web.answers["/odd"] = lambda it, _: it.answer(503, [("A", "a\1b\tc\x7fd")], reason="x\2y")
    response = ends.relay.ask("web", "/odd", BODY)
    assert (response.status, response.reason, response.getheader("A")) == (503, "x y", "a b\tc d")


def test_an_offer_of_h2c_is_ignored(ends):
    offer = {
        "Connection": "Upgrade, HTTP2-Settings",
        "Upgrade": "h2c",
        "HTTP2-Settings": "AAEAAEAA",
    }
    with closing(ends.relay.connect("web")) as connection:
        assert [ask(connection, "/", BODY, offer).status for _ in range(2)] == [200, 200]
    assert [seen.body for seen in ends.web.seen] == [BODY, BODY]


def test_upgrades_and_event_streams_are_sent_to_the_tunnel(ends):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket"}
    ends.web.answers["/events"] = lambda it, _: it.answer(
        200, [("Content-Type", "text/event-stream")]
    )
    for response in (
        ends.relay.ask("web", "/", headers=upgrade, method="GET"),
        ends.relay.ask("web", f"127.0.0.1:{ends.web.port}", method="CONNECT"),
        ends.relay.ask("web", "/events", method="GET"),
    ):
        assert (response.status, b"bitrill tunnel" in response.body) == (501, True)


def test_no_path_header_or_redirect_leads_elsewhere(ends):
    with HttpUpstream() as other:
        host = f"127.0.0.1:{other.port}"
        ends.web.answers["/moved"] = lambda it, _: it.answer(307, [("Location", other.url)])
        assert ends.relay.ask("web", "/moved").getheader("Location") == other.url
        assert ends.relay.ask("web", f"{other.url}/").status == 400
        paths = [f"//{host}/", f"/@{host}/", f"/\\{host}", f"/..//{host}"]
        for path in paths:
            assert ends.relay.ask("web", path, headers={"Host": host}).status == 200
        assert [seen.path for seen in ends.web.seen] == ["/moved", *paths]
        assert other.seen == []


def test_a_request_that_may_have_been_delivered_is_not_repeated(ends):
    def hang_up(handler, _):
        handler.close_connection = True

    ends.web.answers["/lost"] = hang_up
    for method in ("PUT", "GET", "POST"):
        assert ends.relay.ask("web").status == 200  # so that a kept connection is used
        assert ends.relay.ask("web", "/lost", method=method).status == 502
    assert [seen.method for seen in ends.web.seen if seen.path == "/lost"] == ["PUT", "GET", "POST"]


def test_slow_requests_hold_up_no_other_and_grow_no_queue(ends, gate):
    ends.web.answers["/slow"] = lambda it, body: gate.wait() and it.answer(body=body)
    with ThreadPoolExecutor(40) as senders:
        try:
            slow = [senders.submit(ends.relay.ask, "web", "/slow", b"%d" % n) for n in range(39)]
            wait_for(lambda: len(ends.web.seen) == 39)
            assert ends.relay.ask("web", "/fast", BODY).status == 200
            slow.append(senders.submit(ends.relay.ask, "web", "/slow", b"39"))
            wait_for(lambda: len(ends.web.seen) == 41)
            refusal = ends.relay.ask("web", "/slow", BODY)
            assert (refusal.status, refusal.getheader("Retry-After")) == (503, "1")
            with ends.relay.channel("rpc") as channel:
                assert channel.unary_unary("/other/Route")(b"", timeout=60) == b""
        finally:
            gate.set()
    assert [each.result().body for each in slow] == [b"%d" % n for n in range(40)]


def test_a_full_server_makes_senders_retry_and_keeps_the_link(ends, gate):
    ends.web.answers["/slow"] = lambda it, _: gate.wait() and it.answer()
    large = BODY * 420
    with ThreadPoolExecutor(1) as senders:
        try:
            first = senders.submit(ends.relay.ask, "web", "/slow", large)
            wait_for(lambda: ends.web.seen)
            refusal = ends.relay.ask("web", "/slow", large)
            assert (refusal.status, b"--max-memory" in refusal.body) == (503, True)
            # The refused blocks have taught both models the same.
            assert ends.relay.ask("web", "/slow?now", BODY).status == 200
        finally:
            gate.set()
    assert first.result().status == 200
    assert [seen.body for seen in ends.web.seen] == [large, BODY]


def test_a_sender_that_hangs_up_cancels_the_upstreams_request(ends):
    cancelled = threading.Event()
    ends.web.answers["/slow"] = lambda it, _: it.connection.recv(1) or cancelled.set()
    with closing(ends.relay.connect("web")) as connection:
        connection.request("POST", "/slow", BODY)
        wait_for(lambda: ends.web.seen)
    assert cancelled.wait(60)


def test_senders_share_a_model_and_both_ends_count_alike(ends):
    def counts(end):
        names = "requests", "received_bytes", "link_bytes"
        return [end.metric(f"bitrill_relay_{name}_total", route="web") for name in names]

    body = gzip.compress(random.Random(2).randbytes(1000).hex().encode())
    ends.relay.ask("web", "/shared", body, {"Content-Encoding": "gzip"})
    before, at_server, on_the_wire = counts(ends.relay), counts(ends.server), ends.tap.size
    for _ in range(20):
        ends.relay.ask("web", "/shared", body, {"Content-Encoding": "gzip"})
    requests, received, link = (a - b for a, b in zip(counts(ends.relay), before, strict=True))
    assert (requests, received) == (20, 20 * len(body))
    assert link < ends.tap.size - on_the_wire < received / 5
    assert counts(ends.server) == [*map(sum, zip(at_server, (20, received, link), strict=True))]


def test_bad_http_gets_an_answer(ends):
    assert raw(ends, b"nonsense\r\n\r\n").split()[1] == b"400"
    assert b" 400 " in raw(
        ends, b"GET / HTTP/1.1\r\nHost: x\r\nA: \xff\r\nConnection: close\r\n\r\n"
    )
    assert ends.web.seen == []
