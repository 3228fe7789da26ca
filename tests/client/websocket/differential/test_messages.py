"""The methods of a connection, and the options that limit its messages."""

import array
import asyncio
import itertools

import pytest
from websockets import ConcurrencyError, ConnectionClosedError, ConnectionClosedOK, State

from tests import samples
from tests.client.websocket.peers import EVERY_KIND


async def streamed(connection, **options):
    return [fragment async for fragment in connection.recv_streaming(**options)]


async def slowly(*fragments):
    for fragment in fragments:
        await asyncio.sleep(0)
        yield fragment


async def refusal_code(sender, receiver, message, **options):
    await sender.send(message, **options)
    closed, _ = await asyncio.gather(receiver.recv(), sender.wait_closed(), return_exceptions=True)
    assert isinstance(closed, ConnectionClosedError)
    assert closed.sent.code == sender.close_code
    return sender.close_code


async def test_every_kind_of_message_and_buffer(link):
    numbers = array.array("I", range(50))
    buffers = [bytearray(b"ab"), memoryview(b"abcd")[1:3], memoryview(numbers)]
    async with link() as (sender, receiver):
        for message in [*EVERY_KIND[:12], *buffers]:
            await sender.send(message)
            expected = message if isinstance(message, str) else bytes(message)
            received = await receiver.recv()
            assert (type(received), received) == (type(expected), expected)


async def test_text_and_decode(link):
    async with link() as (sender, receiver):
        for message, text, decode in itertools.product(
            ["é", "é".encode(), ["é"], ["é".encode()]], *[[None, True, False]] * 2
        ):
            await sender.send(message, text=text)
            is_text = message in ("é", ["é"]) if text is None else text
            is_text = is_text if decode is None else decode
            assert await receiver.recv(decode) == ("é" if is_text else "é".encode())
        await sender.send(b"\xff", text=True)
        assert await receiver.recv(decode=False) == b"\xff"
        assert await refusal_code(sender, receiver, b"\xff", text=True) == 1007


async def test_what_cannot_be_sent_leaves_the_connection_usable(link):
    async with link() as (sender, receiver):
        for wrong in (7, None, {"a": "b"}):
            with pytest.raises(TypeError):
                await sender.send(wrong)
        await sender.send([])
        await sender.send("next")
        assert await receiver.recv() == "next"


async def test_fragments_keep_their_boundaries(link):
    async with link() as (sender, receiver):
        await sender.send(["", "line\n", "", "ż"])
        assert await streamed(receiver) == ["", "line\n", "", "ż", ""]
        await sender.send(slowly(b"\1", bytearray(b"b")))
        assert await streamed(receiver) == [b"\1", b"b", b""]
        await sender.send([b"\xc5", b"\xbc"], text=True)
        assert await streamed(receiver) == ["", "ż", ""]
        await sender.send("whole")
        assert await streamed(receiver, decode=False) == [b"whole"]
        await sender.send(slowly("a", "b"))
        assert await receiver.recv() == "ab"


async def test_other_messages_wait_for_a_fragmented_one_and_pings_do_not(link):
    async def fragments():
        yield "a"
        waiting.append(asyncio.create_task(sender.send("second")))
        await (await sender.ping())
        yield "b"

    waiting = []
    async with link() as (sender, receiver):
        await sender.send(fragments())
        await waiting[0]
        assert [await receiver.recv(), await receiver.recv()] == ["ab", "second"]


async def test_a_failure_between_fragments_closes_with_1011(link):
    async with link() as (sender, receiver):
        with pytest.raises(TypeError, match="uniform"):
            await sender.send(["a", b"b"])
        with pytest.raises(ConnectionClosedError) as closed:
            await receiver.recv()
        assert closed.value.rcvd.code == 1011


@pytest.mark.parametrize(
    ("max_size", "largest", "too_large"),
    [
        (5, "hello", "hello!"),
        (1000, [b"x" * 500] * 2, [b"x" * 501] * 2),
        ((None, 1000), [b"x" * 1000] * 80, b"x" * 1001),
        ((3000, 1000), [samples.noise(1000, seed) for seed in range(3)], [b"x", b"x" * 1001]),
    ],
    ids=["tiny", "message", "fragment", "both"],
)
async def test_max_size(link, max_size, largest, too_large):
    async with link({"compression": None}, max_size=max_size) as (sender, receiver):
        await sender.send(largest)
        assert await receiver.recv() == (b"".join(largest) if type(largest) is list else largest)
        outcomes = await asyncio.gather(
            sender.send(too_large), receiver.recv(), sender.wait_closed(), return_exceptions=True
        )
        assert outcomes[1].sent.code == sender.close_code == 1009


async def test_max_size_holds_for_a_message_that_comes_with_the_handshake(ends):
    async def greet(connection):
        await connection.send(["hel", "lo"])

    async with ends.serve(greet, compression=None) as server:
        async with ends.client.connect(server.url, max_size=5) as client:
            assert await streamed(client) == ["hel", "lo", ""]


async def test_no_max_size(link):
    async with link(max_size=None) as (sender, receiver):
        await sender.send(bytes(1_100_000))
        assert await receiver.recv() == bytes(1_100_000)


async def test_one_receiver_at_a_time_and_cancelling_it_loses_nothing(link):
    long = "".join(map(str, range(40_000)))
    async with link() as (sender, receiver):
        first = asyncio.create_task(receiver.recv())
        await asyncio.sleep(0)
        with pytest.raises(ConcurrencyError, match="cannot call recv while"):
            await receiver.recv()
        with pytest.raises(ConcurrencyError, match="cannot call recv_streaming while"):
            await streamed(receiver)
        first.cancel()
        await asyncio.wait([first])
        await sender.send(long)
        await sender.send("after")
        received = []
        while len(received) < 2:
            attempt = asyncio.create_task(receiver.recv())
            await asyncio.sleep(0)
            attempt.cancel()
            await asyncio.wait([attempt])
            received += [] if attempt.cancelled() else [attempt.result()]
        assert received == [long, "after"]


async def test_max_queue_and_write_limit_hold_the_sender_back(link):
    block = samples.noise(100_000)
    sending = {"write_limit": 1000, "compression": None}
    async with link(sending, max_queue=1) as (sender, receiver):
        sent = 0
        while not sender.transport.get_write_buffer_size() > 1000:
            send = asyncio.create_task(sender.send(samples.noise(100_000, sent) if sent else block))
            await asyncio.sleep(0)
            sent += 1
        assert not send.done()
        assert await receiver.recv() == block
        for _ in range(sent - 1):
            await receiver.recv()
        await send


async def test_ping_pong_and_attributes(link):
    async with link() as (sender, receiver):
        await sender.pong(b"unasked")
        assert await (await sender.ping("data")) == sender.latency > 0
        assert sender.local_address == receiver.remote_address
        assert sender.id != receiver.id
        assert (sender.state, sender.subprotocol, sender.close_code) == (State.OPEN, None, None)
        assert (sender.request.path, sender.response.status_code) == ("/", 101)


@pytest.mark.parametrize("code", [1000, 4321])
async def test_messages_before_a_close_are_delivered(link, code):
    error = ConnectionClosedOK if code == 1000 else ConnectionClosedError
    async with link() as (sender, receiver):
        await sender.send("last")
        await sender.close(code, "why")
        await receiver.wait_closed()
        assert await receiver.recv() == "last"
        for call in (receiver.recv(), streamed(receiver), receiver.send("late"), receiver.ping()):
            with pytest.raises(error):
                await call
        assert (receiver.close_code, receiver.close_reason) == (code, "why")


async def test_iteration_ends_at_a_clean_close_and_raises_at_a_lost_connection(link):
    async with link() as (sender, receiver):
        await sender.send("only")
        await sender.close()
        assert [message async for message in receiver] == ["only"]
    async with link() as (sender, receiver):
        sender.transport.abort()
        with pytest.raises(ConnectionClosedError):
            await anext(aiter(receiver))
        assert receiver.close_code == 1006


async def test_keepalive_closes_a_silent_peer(link):
    options = {"ping_interval": 0.01, "ping_timeout": 0.01, "close_timeout": 0.01}
    async with link(**options) as (silent, pinging):
        silent.transport.pause_reading()
        with pytest.raises(ConnectionClosedError, match="keepalive ping timeout"):
            await pinging.recv()
        silent.transport.resume_reading()


async def test_broadcast(ends):
    async def fragments():
        yield "a"
        with pytest.raises(ExceptionGroup, match="skipped broadcast"):
            ends.server.broadcast([server], "skipped", raise_exceptions=True)

    async with ends.pair() as (server, client):
        ends.server.broadcast(iter([server]), "text")
        ends.server.broadcast([server], bytearray(b"bytes"))
        ends.server.broadcast([server], b"as text", text=True)
        await server.send(fragments())
        assert [await client.recv() for _ in range(4)] == ["text", b"bytes", "as text", "a"]
        with pytest.raises(TypeError):
            ends.server.broadcast([server], ["fragments"])
        await client.close()
        ends.server.broadcast([server], "to nobody", raise_exceptions=True)
