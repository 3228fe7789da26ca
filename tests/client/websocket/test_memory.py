"""A connection's models are freed when it ends, without the garbage collector."""

import asyncio
import gc
from contextlib import suppress

import pytest
import websockets

from bitrill import Compressor
from bitrill._frames.reader import FrameReader
from bitrill_client import websocket
from tests.client.websocket.peers import first_packet, serving


def models():
    return sum(type(each) in (Compressor, FrameReader) for each in gc.get_objects())


@pytest.fixture
def new_models():
    gc.collect()
    gc.disable()
    before = models()
    yield lambda: models() - before
    gc.enable()


@pytest.mark.parametrize("reads_to_the_end", [True, False])
@pytest.mark.parametrize("ending", ["close", "abort", "refusal"])
async def test_a_connection_that_has_ended_keeps_no_model(new_models, ending, reads_to_the_end):
    async def handler(connection):
        await connection.send(await connection.recv())
        with suppress(websockets.ConnectionClosed):
            await (connection.recv() if reads_to_the_end else connection.wait_closed())

    async def visit(url):
        async with websocket.connect(url) as client:
            await client.send("hello")
            assert (await client.recv(), new_models()) == ("hello", 4)
            if ending == "abort":
                client.transport.abort()
                await client.wait_closed()
            elif ending == "refusal":
                await client.send("x" * 101)

    async with serving(websocket.serve, handler, max_size=100) as server:
        await visit(server.url)
    await asyncio.sleep(0)
    assert new_models() == 0


async def test_messages_can_be_read_after_the_connection_has_closed():
    async def handler(connection):
        for message in ("one", "two"):
            await connection.send(message)

    async with serving(websocket.serve, handler) as server, websocket.connect(server.url) as client:
        assert await client.recv() == "one"
        await client.wait_closed()
        assert [message async for message in client] == ["two"]


async def test_an_asgi_socket_that_refused_a_message_keeps_no_model(new_models):
    async def application(_scope, receive, send):
        await send({"type": "websocket.accept"})
        assert (await receive())["code"] == 1009

    async def receive():
        return {"type": "websocket.receive", "bytes": first_packet(b"x" * 101 + b"\n")}

    scope = {"type": "websocket", "subprotocols": ["bitrill.v1"]}
    middleware = websocket.BitrillMiddleware(application, max_size=100)
    await middleware(scope, receive, lambda _: asyncio.sleep(0))
    assert new_models() == 0
