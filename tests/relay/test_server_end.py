"""The server does not trust the relay: these tests speak the RPC themselves."""

import queue
from contextlib import contextmanager

import grpc
import pytest

from bitrill._engine import coder_named, slices
from bitrill_proto._relay.messages import Answer, Request
from bitrill_proto._relay.reader import Reader
from bitrill_proto._relay.writer import Writer
from bitrill_proto.v1 import common_pb2
from bitrill_proto.v1 import relay_pb2 as pb
from bitrill_proto.v1.relay_pb2_grpc import RelayServiceStub
from tests.relay.conftest import MIB
from tests.relays import NO_PROXY, HttpUpstream

START = {"route": "web", "protocol": pb.RELAY_PROTOCOL_HTTP, "coder": "mix-fast"}
POST = Request(b"POST", b"/", ())


@contextmanager
def link(ends, **start):
    """Yields a function that sends pieces, and the responses."""
    requests = queue.Queue()
    requests.put(pb.RelayRequest(start=pb.RelayStart(**START | start)))
    with grpc.insecure_channel(ends.server.address, [NO_PROXY]) as channel:
        responses = RelayServiceStub(channel).Relay(iter(requests.get, None), timeout=60)
        try:
            yield lambda pieces: requests.put(pb.RelayRequest(pieces=pieces)), responses
        finally:
            requests.put(None)


def first_turn(request, body=b""):
    writer, coder = Writer(), coder_named("mix-fast")
    writer.add(0, request.head(), body, (0, 0))
    return writer.take().encode([slices.BlockModel(coder, coder.settle({}), None)])


def answer_to(ends, pieces):
    with link(ends) as (send, responses):
        assert next(responses).started.max_body_size == 6 * MIB
        send(pieces)
        head, *blocks = Reader(numbers=0, models=1).read(next(responses).pieces)
        return Answer.from_head(head.strings, b"".join(block.payload for block in blocks))


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"route": "nowhere"}, "no route 'nowhere'"),
        ({"route": "rpc"}, "upstream for gRPC, not for HTTP"),
        ({"protocol": 0}, "no protocol"),
        ({"coder": "max"}, "unknown coder"),
        ({"coder": "mix", "options": {"memory": "256MiB"}}, "--max-memory"),
        ({"codebook": {"id": "12345678"}}, "12345678"),
    ],
)
def test_a_bad_start_is_refused(ends, start, words):
    with link(ends, **start) as (_, responses):
        assert words in next(responses).error.message


def test_a_link_gets_only_the_models_that_the_budget_affords(ends):
    for coder, models in (("mix-fast", 4), ("mix", 1)):
        with link(ends, coder=coder, models=9) as (_, responses):
            assert models <= next(responses).started.models <= 2 * models


def test_no_head_can_reach_another_origin_or_split_a_request(ends):
    with HttpUpstream() as other:
        host = b"127.0.0.1:%d" % other.port
        for request in (
            *(POST._replace(target=each) for each in (b"@" + host, b"http://" + host, b"", b"*")),
            POST._replace(target=b"/ HTTP/1.1\r\n\r\nGET /"),
            POST._replace(method=b"GET / HTTP/1.1\r\nX:"),
            POST._replace(method=b"connect"),
            POST._replace(fields=[(b"a", b"b\r\nHost: " + host)]),
            POST._replace(fields=[(b"a: b\r\nc", b"d")]),
        ):
            assert answer_to(ends, first_turn(request)).status == 400
        framing = [(b"Host", host), (b"Content-Length", b"1"), (b"Transfer-Encoding", b"chunked")]
        assert answer_to(ends, first_turn(POST._replace(fields=framing), b"body")).status == 200
        assert ([seen.body for seen in ends.web.seen], other.seen) == ([b"body"], [])


def test_a_bomb_is_refused_at_its_head(ends):
    assert answer_to(ends, first_turn(POST, bytes(7 * MIB))).status == 413


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda pieces: pieces.replace(b"POST", b"PUSH"), "CHECKSUM"),
        (lambda pieces: pieces[:6] + b"\x03" + pieces[7:], "CORRUPT_DATA"),  # understates the size
        (lambda pieces: pieces * 2, "CORRUPT_DATA"),  # uses a number twice
        (lambda pieces: pieces[:-1], "CORRUPT_DATA"),
    ],
)
def test_damage_ends_the_link_and_nothing_is_forwarded(ends, change, reason):
    with link(ends) as (send, responses):
        next(responses)
        send(change(first_turn(POST, b"some body")))
        assert common_pb2.ErrorReason.Name(next(responses).error.reason) == f"ERROR_REASON_{reason}"
    assert ends.web.seen == []
