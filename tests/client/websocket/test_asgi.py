"""The middleware over Starlette, which FastAPI is built on, under a real uvicorn."""

import asyncio
import itertools
import socket
from contextlib import asynccontextmanager

import pytest
import uvicorn
import websockets
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.responses import PlainTextResponse
from starlette.routing import Route, WebSocketRoute

from bitrill_client import websocket
from tests import samples
from tests.client.websocket.peers import FEED, REFUSED, echoes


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
