import asyncio
import itertools
from http import HTTPStatus

import pytest
import websockets

import bitrill
from bitrill_client import websocket
from tests import samples
from tests.client.websocket.peers import EVERY_KIND, FEED, REFUSED, echo, echoes, raw, serving


@pytest.mark.parametrize("coder", ["mix-fast", "mix"])
@pytest.mark.parametrize("secret", [False, True])
async def test_text_stays_text_and_binary_stays_binary(coder, secret):
    async with serving(websocket.serve, coder=coder) as server, websocket.connect(server.url) as ws:
        assert ws.coded
        assert ws.subprotocol is None
        assert "Sec-WebSocket-Extensions" not in ws.response.headers
        await echoes(ws, secret=secret)


async def test_the_packets_are_one_stream_of_the_messages_and_their_kinds():
    async def feed(connection):
        for message in [*FEED, b"binary"]:
            await connection.send(message)

    async with serving(websocket.serve, feed) as server, raw(server.url) as ws:
        assert ws.subprotocol == "bitrill.v1"
        packets = [packet async for packet in ws]
    stream = bitrill.Decompressor(max_memory=65 << 10)
    expected = [*(message.encode() + b"\n" for message in FEED), b"binary\1"]
    assert [stream.decompress(packet) for packet in packets] == expected
    assert sum(map(len, packets)) < sum(map(len, FEED)) / 3


async def test_a_cancelled_send_leaves_the_stream_whole():
    reading = asyncio.Event()

    async def late_reader(connection):
        await reading.wait()
        async for message in connection:
            if message == "last":
                await connection.send("all sound")

    async with serving(websocket.serve, late_reader, max_queue=1) as server:
        async with websocket.connect(server.url) as ws:
            for seed in itertools.count():
                try:
                    await asyncio.wait_for(ws.send(samples.noise(500_000, seed)), 0.2)
                except TimeoutError:
                    break
            reading.set()
            await ws.send("last")
            assert await ws.recv() == "all sound"


@pytest.mark.parametrize("coded", [True, False])
async def test_a_secret_leaves_no_trace_in_the_model(coded):
    async def size_of_a_guess(secret):
        written = []
        async with serving(websocket.serve if coded else websockets.serve) as server:
            async with websocket.connect(server.url) as ws:
                write = ws.transport.write
                ws.transport.write = lambda data: (written.append(len(data)), write(data))
                await echoes(ws, [secret], secret=True)
                await echoes(ws, ["token=8f14e45fceea167a"])
        return written

    assert await size_of_a_guess("token=8f14e45fceea167a") == await size_of_a_guess("x" * 22)


async def test_packets_and_secrets_skip_a_deflate_that_the_server_did_not_decline():
    received = asyncio.Queue()

    async def keep(connection):
        async for packet in connection:
            received.put_nowait(packet)

    async with serving(websockets.serve, keep, subprotocols=["bitrill.v1"]) as server:
        async with websocket.connect(server.url) as ws:
            assert ws.coded
            assert "deflate" in ws.response.headers["Sec-WebSocket-Extensions"]
            written, write = [], ws.transport.write
            ws.transport.write = lambda data: (written.append(len(data)), write(data))
            await ws.send("a" * 100, secret=True)
            await ws.send(FEED[0])
            frame_header = 6
            assert written == [len(await received.get()) + frame_header for _ in range(2)]


def first_offer(connection, offers):
    return offers[0] if offers else None


def refuse_any_offer(connection, request):
    if "Sec-WebSocket-Protocol" in request.headers:
        return connection.respond(HTTPStatus.BAD_REQUEST, "unknown subprotocol")


def hang_up_on_any_offer(connection, request):
    if "Sec-WebSocket-Protocol" in request.headers:
        connection.transport.abort()


def echo_every_offer(connection, request, response):
    if offers := request.headers.get("Sec-WebSocket-Protocol"):
        response.headers["Sec-WebSocket-Protocol"] = offers


@pytest.mark.parametrize(
    "habit",
    [
        {},
        {"select_subprotocol": first_offer},
        {"process_request": refuse_any_offer},
        {"process_request": hang_up_on_any_offer},
        {"process_response": echo_every_offer},
    ],
)
async def test_a_client_works_with_a_server_that_knows_no_bitrill(habit):
    async with serving(websockets.serve, **habit) as server, websocket.connect(server.url) as ws:
        assert (ws.coded, ws.subprotocol) == (False, None)
        assert "deflate" in ws.response.headers["Sec-WebSocket-Extensions"]
        await echoes(ws)


async def test_a_server_works_with_a_client_that_knows_no_bitrill():
    async with serving(websocket.serve) as server, websockets.connect(server.url) as ws:
        assert "deflate" in ws.response.headers["Sec-WebSocket-Extensions"]
        await echoes(ws)


@pytest.mark.parametrize("serve", [websocket.serve, websockets.serve])
@pytest.mark.parametrize("connect", [websocket.connect, websockets.connect])
async def test_the_application_has_its_own_subprotocols(serve, connect):
    async def name_it(connection):
        await connection.send(connection.subprotocol)

    async with serving(serve, name_it, subprotocols=["chat.v2", "chat.v1"]) as server:
        async with connect(server.url, subprotocols=["other", "chat.v1"]) as ws:
            assert ws.subprotocol == await ws.recv() == "chat.v1"
            both = (serve, connect) == (websocket.serve, websocket.connect)
            assert getattr(ws, "coded", False) == both
        with pytest.raises(websockets.InvalidStatus, match="400"):
            await connect(server.url, subprotocols=["other"])


async def test_a_codebook_is_used_only_where_both_ends_hold_it(codebook, log_codebook):
    async with serving(websocket.serve, codebook=codebook) as server:
        for held, name in [(codebook, f".{codebook.id[:8]}"), (log_codebook, ""), (None, "")]:
            async with websocket.connect(server.url, codebook=held) as ws:
                assert ws.response.headers["Sec-WebSocket-Protocol"] == "bitrill.v1" + name
                await echoes(ws, FEED[:5])


@pytest.mark.parametrize("coder", ["mix-fast", "mix"])
async def test_a_broadcast_is_one_record_for_whoever_joins_when(codebook, coder):
    offer = f"bitrill.v1.{codebook.id[:8]}"
    async with serving(websocket.serve, echo, codebook=codebook, coder=coder) as server:
        early = await raw(server.url, offer)
        websocket.broadcast(server.connections, FEED[0])
        await early.recv()
        late = await raw(server.url, offer)
        others = [
            await websocket.connect(server.url, codebook=codebook),
            await websocket.connect(server.url),
            await websockets.connect(server.url),
        ]
        for message in EVERY_KIND:
            websocket.broadcast(server.connections, message)
            packet = await early.recv()
            assert packet == await late.recv()
            assert message not in FEED or len(packet) < len(message) / 2
            for ws in others:
                assert await ws.recv() == message
                await echoes(ws, FEED[:1])


async def test_the_librarys_own_broadcast_is_coded_too():
    async with serving(websocket.serve) as server, websocket.connect(server.url) as ws:
        websockets.broadcast(server.connections, "to all")
        assert await ws.recv() == "to all"


@pytest.mark.parametrize(("packet", "code"), REFUSED.values(), ids=REFUSED)
async def test_a_bad_packet_closes_with_the_proper_code(packet, code):
    outcome = asyncio.get_running_loop().create_future()

    async def reader(connection):
        try:
            await connection.recv()
        except websockets.ConnectionClosedError as error:
            outcome.set_result(error.sent.code)

    async with serving(websocket.serve, reader, max_size=1000) as server, raw(server.url) as ws:
        await ws.send(packet)
        await ws.wait_closed()
        assert ws.close_code == await outcome == code


async def test_a_message_at_the_limit_passes_though_it_does_not_shrink():
    async with serving(websocket.serve, max_size=300_000) as server:
        async with websocket.connect(server.url, max_size=300_000) as ws:
            await echoes(ws, [samples.noise(300_000)] * 2)


async def test_a_refusal_is_an_error_even_after_a_clean_close():
    async def send_and_leave(connection):
        await connection.send("a" * 2000)
        await connection.send("never seen")

    async with serving(websocket.serve, send_and_leave) as server:
        async with websocket.connect(server.url, max_size=1000) as ws:
            await ws.wait_closed()
            for _ in range(2):
                with pytest.raises(websockets.ConnectionClosedError, match="more than 1000 bytes"):
                    await ws.recv()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"coder": "lzw"}, "mix-fast, mix, mix-max"),
        ({"memory": 100}, "memory must be from"),
        ({"max_memory": "4m"}, "number of bytes"),
        ({"codebook": "events"}, "must be a Codebook"),
        ({"codebook": lambda: "events"}, "returns one, not str"),
        ({"check": "always"}, "check"),
    ],
)
def test_a_bad_option_is_named_before_any_connection(options, words):
    with pytest.raises((bitrill.OptionError, TypeError), match=words):
        websocket.connect("ws://127.0.0.1:1", **options)
