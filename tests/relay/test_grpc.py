"""gRPC calls through the installed relay and server."""

import http.client
import random
import socket
import threading
from contextlib import closing

import grpc
import pytest
from h2.connection import H2Connection

from bitrill_client._relay.goaway import GoawayFilter
from tests.relay.conftest import MIB
from tests.relays import ask
from tests.servers import wait_for

Code = grpc.StatusCode


@pytest.fixture
def channel(ends):
    with ends.relay.channel("rpc") as channel:
        yield channel


def failure_of(call, *arguments, **options):
    with pytest.raises(grpc.RpcError) as caught:
        list(call(*arguments, **{"timeout": 60, **options}))
    return caught.value


@pytest.mark.parametrize("compression", list(grpc.Compression))
def test_the_call_and_its_answer_pass_through(ends, channel, compression):
    def echo(request, context):
        context.send_initial_metadata([("first", "1")])
        context.set_trailing_metadata([("last-bin", b"\xff\0")])
        yield request

    ends.rpc.answers["/any.Service/Echo"] = echo
    body, metadata = b"span " * 1000, {"authorization": "Bearer t", "trace-bin": b"\0\1\2\xff"}
    answer, call = channel.unary_unary("/any.Service/Echo").with_call(
        body, timeout=60, metadata=tuple(metadata.items()), compression=compression
    )
    assert answer == body
    assert dict(call.initial_metadata()) == {"first": "1"}
    assert dict(call.trailing_metadata()) == {"last-bin": b"\xff\0"}
    assert metadata.items() <= ends.rpc.seen[0].headers.items()


def test_a_failure_keeps_its_code_message_and_details(ends, channel):
    def refuse(_request, context):
        context.set_trailing_metadata([("grpc-status-details-bin", b"\x08\x08retry\xfe")])
        context.abort(Code.RESOURCE_EXHAUSTED, "100% full:\nçà et là")
        yield

    ends.rpc.answers["/a/B"] = refuse
    error = failure_of(channel.unary_unary("/a/B"), b"")
    assert (error.code(), error.details()) == (Code.RESOURCE_EXHAUSTED, "100% full:\nçà et là")
    assert dict(error.trailing_metadata()) == {"grpc-status-details-bin": b"\x08\x08retry\xfe"}


def test_large_messages_pass_flow_control(ends, channel):
    ends.rpc.answers["/a/Echo"] = lambda request, _: iter([request])
    body = random.Random(1).randbytes(MIB) + bytes(4 * MIB)
    assert channel.unary_unary("/a/Echo")(body, timeout=120) == body


@pytest.mark.parametrize("compression", [None, grpc.Compression.Gzip])
def test_a_message_is_limited_after_decompression(ends, channel, compression):
    error = failure_of(channel.unary_unary("/a/B"), bytes(9 * MIB), compression=compression)
    assert (error.code(), "--max-body-size" in error.details()) == (Code.RESOURCE_EXHAUSTED, True)
    assert channel.unary_unary("/a/B")(b"next", timeout=60) == b""
    assert [seen.body for seen in ends.rpc.seen] == [b"next"]


def test_the_deadline_and_a_cancel_reach_the_upstream(ends, channel):
    remaining, ended = [], threading.Event()

    def wait(_request, context):
        context.add_callback(ended.set)
        remaining.append(context.time_remaining())
        ended.wait(60)
        yield b""

    ends.rpc.answers["/a/Wait"] = wait
    call = channel.unary_unary("/a/Wait").future(b"", timeout=1000)
    assert 900 < wait_for(lambda: remaining)[0] < 1020  # gRPC rounds a timeout up
    call.cancel()
    assert ended.wait(30)
    ended.clear()
    error = failure_of(channel.unary_unary("/a/Wait"), b"", timeout=0.2)
    assert error.code() == Code.DEADLINE_EXCEEDED


def test_streaming_calls_are_sent_to_the_tunnel(ends, channel, gate):
    def one_and_wait(*_):
        yield b"one"
        gate.wait()

    ends.rpc.answers["/a/Many"] = lambda *_: iter([b"one", b"two"])
    ends.rpc.answers["/a/Watch"] = one_and_wait
    calls = [
        channel.stream_stream("/a/Upload")(iter([b"one", b"two"]), timeout=60),
        channel.stream_stream("/a/Chat")(one_and_wait(), timeout=60),
        channel.unary_stream("/a/Many")(b"", timeout=60),
        channel.unary_stream("/a/Watch")(b"", timeout=60),
    ]
    for call in calls:
        assert (call.code(), "bitrill tunnel" in call.details()) == (Code.UNIMPLEMENTED, True)
    assert {seen.path for seen in ends.rpc.seen} == {"/a/Many", "/a/Watch"}


def test_a_full_relay_makes_senders_retry(ends, channel, gate):
    ends.rpc.answers["/a/Slow"] = lambda *_: iter([gate.wait() and b"done"])
    calls = [channel.unary_unary("/a/Slow").future(b"", timeout=60) for _ in range(40)]
    wait_for(lambda: ends.relay.metric("bitrill_relay_open_requests") == 40)
    assert failure_of(channel.unary_unary("/a/B"), b"").code() == Code.UNAVAILABLE
    gate.set()
    assert {call.result() for call in calls} == {b"done"}


def test_http_on_the_grpc_port_is_told_so(ends):
    with closing(http.client.HTTPConnection("127.0.0.1", ends.relay.ports["rpc"])) as connection:
        assert b"--http" in ask(connection, method="GET").body


def call_and_goaway(message):
    """What a sender writes when it shuts down with a call open."""
    sender = H2Connection()
    sender.initiate_connection()
    pseudo = {":method": "POST", ":scheme": "http", ":authority": "relay", ":path": "/a/Echo"}
    sender.send_headers(1, [*pseudo.items(), ("content-type", "application/grpc")])
    sender.send_data(1, b"\0" + len(message).to_bytes(4, "big") + message, end_stream=True)
    call = sender.data_to_send()
    sender.close_connection()
    return call, sender.data_to_send()


def test_a_sender_that_shuts_down_gets_the_answer_to_its_open_call(ends):
    ends.rpc.answers["/a/Echo"] = lambda request, _: iter([request])
    with socket.create_connection(("127.0.0.1", ends.relay.ports["rpc"]), 60) as connection:
        connection.sendall(b"".join(call_and_goaway(b"last spans")))
        received = b""
        while b"last spans" not in received and (more := connection.recv(4096)):
            received += more
    assert b"last spans" in received


@pytest.mark.parametrize("size", [1, 2, 8, 9, 10, 1000])
def test_only_a_goaway_is_changed_however_the_bytes_arrive(size):
    _, goaway = call_and_goaway(b"")
    call, _ = call_and_goaway(goaway * 3)
    sent, apply = call + goaway, GoawayFilter().apply
    passed = b"".join(apply(sent[at : at + size]) for at in range(0, len(sent), size))
    assert passed == call + goaway[:3] + b"\xff" + goaway[4:]
