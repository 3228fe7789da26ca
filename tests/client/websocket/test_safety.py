"""What a peer, or a gateway between the ends, cannot do to a server."""

import asyncio
import contextlib
import itertools
import random
import threading

import pytest
import websockets
from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.uri import parse_uri

import bitrill
from bitrill._engine import Expander
from bitrill_client import websocket
from bitrill_client.websocket import _pacing
from tests.client.websocket.peers import FEED, first_packet, raw, serving


async def outcome(packets, offer="bitrill.v1", **options):
    """The messages that a server's application gets, and the code that the server closes with."""
    result = asyncio.get_running_loop().create_future()

    async def application(connection):
        messages = []
        try:
            while len(messages) < len(packets):
                messages.append(await connection.recv())
            result.set_result((messages, None))
        except websockets.ConnectionClosedError as error:
            result.set_result((messages, error.sent.code))

    async with serving(websocket.serve, application, **options) as server:
        async with raw(server.url, offer) as client:
            for packet in packets:
                await client.send(packet)
            return await result


@pytest.mark.parametrize("message", [FEED[0], FEED[0] * 1000], ids=["short", "long"])
@pytest.mark.parametrize(
    ("coder", "form", "memory"), [("mix-fast", 4, 1 << 18), ("mix", 6, 1 << 22)]
)
async def test_the_limits_apply_to_records(codebook, message, coder, form, memory):
    codec = bitrill.RecordCodec(codebook, coder, tagged=False)
    packets = [bytes([form]) + codec.compress(message.encode())]
    options = {"offer": f"bitrill.v1.{codebook.id[:8]}", "codebook": codebook}
    at_limits = {"max_memory": memory, "max_size": len(message)}
    assert await outcome(packets, **options, **at_limits) == ([message], None)
    assert await outcome(packets, **options, max_memory=memory - 1) == ([], 1009)
    assert await outcome(packets, **options, max_size=len(message) - 1) == ([], 1009)


@pytest.mark.parametrize("coder", ["mix-fast", "mix"])
async def test_block_checks_notice_a_lost_repeated_or_reordered_packet(coder):
    sent, packets = FEED[:8], []

    async def capture(connection):
        packets.extend([packet async for packet in connection])

    async with serving(websockets.serve, capture, subprotocols=["bitrill.v1"]) as gateway:
        async with websocket.connect(gateway.url, coder=coder, check="block") as client:
            for message in sent:
                await client.send(message)
    assert await outcome(packets) == (sent, None)
    for at in (0, 1, 5):
        head, (one, two), tail = packets[:at], packets[at : at + 2], packets[at + 2 :]
        assert await outcome([*head, two, *tail]) == (sent[:at], 1007)
        assert await outcome([*head, one, one, two, *tail]) == (sent[: at + 1], 1007)
        assert await outcome([*head, two, one, *tail]) == (sent[:at], 1007)


async def test_a_client_that_does_not_wait_for_the_handshake_is_closed():
    protocol = ClientProtocol(parse_uri("ws://127.0.0.1"), subprotocols=["bitrill.v1"])
    early = Frame(Opcode.BINARY, first_packet(b"early\n"))
    later = [Frame(Opcode.BINARY, bytes(100), fin=False), Frame(Opcode.CONT, b"")]
    arrived = asyncio.Event()

    async def application(connection):
        await arrived.wait()
        with contextlib.suppress(websockets.ConnectionClosed):
            await connection.recv()

    async with serving(websocket.serve, application) as server:
        reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname())
        writer.write(protocol.connect().serialize() + early.serialize(mask=True))
        await reader.readuntil(b"\r\n\r\n")
        writer.writelines(each.serialize(mask=True) for each in [*later, Frame(Opcode.PING, b"")])
        await reader.readexactly(2)  # the pong
        arrived.set()
        assert b"before the handshake had finished" in await reader.read()
        writer.close()


@pytest.mark.parametrize("check", ["checkpoint", "block"])
@pytest.mark.parametrize("coder", ["mix-fast", "mix"])
async def test_fragments_that_look_like_frames_arrive_whole(coder, check):
    rng = random.Random(1)
    frame = bitrill.compress(rng.randbytes(300))

    def fragment():
        parts = [frame, frame[: rng.randrange(9)], rng.randbytes(rng.randrange(600)), bytes(9000)]
        return b"".join(rng.choices(parts, k=rng.randrange(3)))

    async with serving(websocket.serve, coder=coder, check=check) as server:
        async with websocket.connect(server.url, coder=coder, check=check) as client:
            for _ in range(100):
                fragments = [fragment() for _ in range(rng.randrange(1, 4))]
                await client.send(fragments)
                assert await client.recv() == b"".join(fragments)


@pytest.fixture
async def work_per_turn(monkeypatch):
    """The bytes that were expanded on the event loop between its turns, and in other threads.

    The clock is replaced, so that every step seems to use up a turn.
    """
    turns, elsewhere = [0], []
    expand = Expander.expand

    def counted(self, data, max_length):
        output = expand(self, data, max_length)
        if threading.current_thread() is threading.main_thread():
            turns[-1] += len(output)
        else:
            elsewhere.append(len(output))
        return output

    async def count_turns():
        while True:
            await asyncio.sleep(0)
            turns.append(0)

    clock = itertools.count(step=0.002)
    monkeypatch.setattr(Expander, "expand", counted)
    monkeypatch.setattr(_pacing, "perf_counter", lambda: next(clock))
    counter = asyncio.create_task(count_turns())
    yield turns, elsewhere
    counter.cancel()


@pytest.mark.parametrize(("count", "size"), [(1, 1_000_000), (30, 60_000)])
@pytest.mark.parametrize("coder", ["mix-fast", "mix"])
async def test_the_loop_gets_a_turn_after_each_block(work_per_turn, coder, count, size):
    stream = bitrill.Compressor(coder)
    packets = [stream.compress(bytes(size) + b"\1", stream.FLUSH_BLOCK) for _ in range(count)]
    assert await outcome(packets) == ([bytes(size)] * count, None)
    turns, elsewhere = work_per_turn
    assert sum(turns) + sum(elsewhere) == count * (size + 1)
    assert max(turns) <= 65_536


async def test_the_slowest_coder_never_runs_on_the_loop(work_per_turn):
    stream = bitrill.Compressor("mix-max", memory="256k")
    packets = [stream.compress(b"hello\n", stream.FLUSH_BLOCK) for _ in range(3)]
    assert await outcome(packets) == (["hello"] * 3, None)
    assert (sum(work_per_turn[0]), work_per_turn[1]) == (0, [6] * 3)


async def test_a_large_record_of_mix_is_expanded_off_the_loop(codebook, monkeypatch):
    codec = bitrill.RecordCodec(codebook, "mix", tagged=False)
    messages = [FEED[0], "".join(FEED)]
    packets = [b"\6" + codec.compress(message.encode()) for message in messages]
    on_the_loop, decompress = [], bitrill.RecordCodec.decompress

    def noted(*arguments):
        on_the_loop.append(threading.current_thread() is threading.main_thread())
        return decompress(*arguments)

    monkeypatch.setattr(bitrill.RecordCodec, "decompress", noted)
    offer = f"bitrill.v1.{codebook.id[:8]}"
    assert await outcome(packets, offer, codebook=codebook) == (messages, None)
    assert on_the_loop == [True, False]


async def test_cancelling_recv_while_a_thread_expands_loses_nothing(monkeypatch):
    started, release = asyncio.Event(), threading.Event()
    loop, expand = asyncio.get_running_loop(), Expander.expand

    def held(*arguments):
        loop.call_soon_threadsafe(started.set)
        release.wait(60)
        return expand(*arguments)

    async def greet(connection):
        await connection.send(first_packet(b"hello\n", "mix"))

    monkeypatch.setattr(Expander, "expand", held)
    async with serving(websockets.serve, greet, subprotocols=["bitrill.v1"]) as server:
        async with websocket.connect(server.url) as client:
            attempt = asyncio.create_task(client.recv())
            await started.wait()
            with pytest.raises(websockets.ConcurrencyError):
                await client.recv()
            attempt.cancel()
            await asyncio.wait([attempt])
            release.set()
            assert await client.recv() == "hello"
