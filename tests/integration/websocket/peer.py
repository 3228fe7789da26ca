"""An echo server or its client, for any release from 1.1 on.

Usage: peer.py serve|connect PORT CODEBOOK OPTIONS, where OPTIONS is a JSON object of keywords.
"""

import asyncio
import json
import random
import sys

from bitrill import Codebook
from bitrill_client import websocket

MESSAGES = [
    "",
    b"",
    "żółw\n",
    b"\1",
    '{"tick":7}',
    "x" * 70_000,
    random.Random(1).randbytes(70_000),
]


async def answer_in_every_way(connection):
    async for message in connection:
        await connection.send(message)
        await connection.send([message[:3], message[3:]])
        await connection.send(message, secret=True)
        websocket.broadcast([connection], message)


async def serve(port, **options):
    async with websocket.serve(answer_in_every_way, "127.0.0.1", port, **options) as server:
        await server.serve_forever()


async def connect(port, codebook, **options):
    for held in (codebook, None):
        url = f"ws://127.0.0.1:{port}"
        async with websocket.connect(url, codebook=held, subprotocols=["chat"], **options) as ws:
            for message in MESSAGES:
                await ws.send(message)
                await ws.send([message[:3], message[3:]])
                await ws.send(message, secret=True)
                websocket.broadcast([ws], message)
                assert [await ws.recv() for _ in range(16)] == [message] * 16
            print(ws.response.headers["Sec-WebSocket-Protocol"])


if __name__ == "__main__":
    role, port, path, options = sys.argv[1:]
    main = {"serve": serve, "connect": connect}[role]
    asyncio.run(main(int(port), codebook=Codebook.load(path), **json.loads(options)))
