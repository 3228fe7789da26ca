"""The middleware over Starlette, which FastAPI is built on, under a real uvicorn."""

import asyncio
import itertools
import socket
from contextlib import asynccontextmanager
from unittest import mock

import pytest
import uvicorn
import websockets
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.responses import PlainTextResponse
from starlette.routing import Route, WebSocketRoute

import bitrill
from bitrill_client import websocket
from tests import samples
from tests.client.websocket.peers import FEED, REFUSED, echoes, first_packet


async def echo(ws):
    await ws.accept("chat" if "chat" in ws.scope["subprotocols"] else None)
    while (event := await ws.receive())["type"] == "websocket.receive":
        await ws.send({**event, "type": "websocket.send"})
    ws.app.state.code.set_result(event["code"])


@asynccontextmanager
async def running(endpoint=echo, **options):
    routes = [WebSocketRoute("/", endpoint), Route("/", lambda _: PlainTextResponse("a page"))]
    app = Starlette(routes=routes, middleware=[Middleware(websocket.BitrillMiddleware, **options)])
    app.state.code = asyncio.get_running_loop().create_future()
    server = uvicorn.Server(uvicorn.Config(app, log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        app.port = listener.getsockname()[1]
        app.url = f"ws://127.0.0.1:{app.port}"
        task = asyncio.create_task(server.serve([listener]))
        try:
            yield app
        finally:
            server.should_exit = True
            await task


@pytest.mark.parametrize("connect", [websocket.connect, websockets.connect])
@pytest.mark.parametrize("subprotocol", [None, "chat"])
async def test_every_kind_of_message_comes_back(connect, subprotocol):
    async with running() as app, connect(app.url, subprotocols=subprotocol and ["chat"]) as ws:
        assert ws.subprotocol == subprotocol
        assert getattr(ws, "coded", False) == (connect is websocket.connect)
        await echoes(ws)


def test_a_bad_size_limit_is_named_at_once():
    with pytest.raises(bitrill.OptionError, match="max_size must be a number of bytes"):
        websocket.BitrillMiddleware(echo, max_size="1m")


async def test_pages_pass_through():
    async with running() as app:
        reader, writer = await asyncio.open_connection("127.0.0.1", app.port)
        writer.write(b"GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n")
        assert (await reader.read()).endswith(b"a page")
        writer.close()


@pytest.mark.parametrize("case", ["a-text-frame", "no-kind", "a-bomb", "a-large-model"])
async def test_a_bad_packet_closes_with_the_proper_code(case):
    packet, code = REFUSED[case]
    async with running(max_size=1000) as app:
        async with websockets.connect(app.url, subprotocols=["bitrill.v1"]) as ws:
            await ws.send(packet)
            await ws.wait_closed()
        assert ws.close_code == await app.state.code == code


async def test_secrets_and_broadcasts_stay_out_of_the_stream(codebook):
    async def send_both(ws):
        await ws.accept()
        await ws.send({"type": "websocket.send", "text": "hush", "secret": True})
        await ws.send({"type": "websocket.send", "text": FEED[0], "broadcast": True})
        await ws.close()

    async with running(send_both, codebook=codebook) as app:
        async with websockets.connect(
            app.url, subprotocols=[f"bitrill.v1.{codebook.id[:8]}"]
        ) as ws:
            secret, record = [packet async for packet in ws]
            assert (secret, record[0]) == (b"\0hush", 4)
        for held in (codebook, None):
            async with websocket.connect(app.url, codebook=held) as ws:
                assert [message async for message in ws] == ["hush", FEED[0]]


async def call(app, offers, packets=(), **options):
    """Run one connection without a server. Return what the middleware sent."""
    incoming = iter(packets)
    sent = []

    async def receive():
        return next(incoming)

    async def send(event):
        sent.append(event)

    header = (b"sec-websocket-protocol", ", ".join(offers).encode())
    scope = {"type": "websocket", "subprotocols": offers, "headers": [(b"host", b"a"), header]}
    await websocket.BitrillMiddleware(app, **options)(scope, receive, send)
    return sent


@pytest.mark.parametrize("unused", [{}, {"text": None}])
async def test_the_application_sees_what_it_would_without_bitrill(unused):
    async def app(scope, receive, send):
        assert scope["headers"] == [(b"host", b"a"), (b"sec-websocket-protocol", b"chat")]
        await send({"type": "websocket.accept", "subprotocol": "chat"})
        rest = {"type": "websocket.receive"} | ({"text": None, "bytes": None} if unused else {})
        assert [await receive(), await receive()] == [rest | {"text": "a"}, rest | {"bytes": b"b"}]

    packets = [{"type": "websocket.receive", "bytes": each, **unused} for each in (b"\0a", b"\1b")]
    [accepted] = await call(app, ["chat", "bitrill.v1+chat"], packets)
    assert accepted["subprotocol"] == "bitrill.v1+chat"


async def test_an_answer_in_the_applications_own_header_stays_plain():
    accept = {"type": "websocket.accept", "headers": [(b"sec-websocket-protocol", b"chat")]}

    async def app(scope, receive, send):
        await send(accept)

    assert await call(app, ["chat", "bitrill.v1+chat", "bitrill.v1"]) == [accept]


def test_slow_packets_are_expanded_without_asyncio_too():
    async def app(scope, receive, send):
        await send({"type": "websocket.accept"})
        await send({"type": "websocket.close", "reason": (await receive())["text"]})

    packet = {"type": "websocket.receive", "bytes": first_packet(b"hello\n", "mix")}
    with pytest.raises(StopIteration) as end:
        call(app, ["bitrill.v1"], [packet]).send(None)
    assert end.value.value[-1]["reason"] == "hello"


async def test_a_burst_is_coded_once_though_each_client_has_its_own_queue(codebook):
    async def feed(ws):
        await ws.accept()
        for message in FEED:
            await ws.send({"type": "websocket.send", "text": message, "broadcast": True})
        await ws.close()

    compress = bitrill.RecordCodec.compress
    with mock.patch.object(bitrill.RecordCodec, "compress", autospec=True) as counted:
        counted.side_effect = compress
        async with running(feed, codebook=codebook) as app:
            for _ in range(3):
                async with websocket.connect(app.url, codebook=codebook) as ws:
                    assert [message async for message in ws] == FEED
    assert counted.call_count == len(set(FEED))


async def test_a_cancelled_send_ends_the_connection_and_garbles_nothing():
    cancelled = asyncio.Event()

    async def impatient(ws):
        await ws.accept()
        for seed in itertools.count():
            try:
                await asyncio.wait_for(ws.send_bytes(samples.noise(500_000, seed)), 0.2)
            except TimeoutError:
                break
        cancelled.set()
        with pytest.raises(Exception, match=r"^$|closed|1006"):
            await ws.send_text("would be garbled")

    async with running(impatient) as app:
        async with websocket.connect(app.url, max_queue=1, compression=None) as ws:
            await cancelled.wait()
            seeds = itertools.count()
            with pytest.raises(websockets.ConnectionClosedError, match="1011"):  # noqa: PT012
                async for message in ws:
                    assert message == samples.noise(500_000, next(seeds))
