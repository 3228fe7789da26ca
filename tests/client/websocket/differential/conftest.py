"""Each test here runs four times, with websockets or Bitrill at either end.

The run with websockets at both ends shows that the test states what that library does.
"""

import asyncio
from contextlib import asynccontextmanager
from dataclasses import dataclass
from types import ModuleType

import pytest
import websockets

from bitrill_client import websocket
from tests.client.websocket.peers import echo, serving

LIBRARIES = {"theirs": websockets, "ours": websocket}


@dataclass
class Ends:
    server: ModuleType
    client: ModuleType

    @property
    def coded(self):
        return self.server is self.client is websocket

    def serve(self, handler=echo, **options):
        return serving(self.server.serve, handler, **options)

    @asynccontextmanager
    async def pair(self, serving=None, connecting=None):
        """The server's connection and the client's."""
        accepted = asyncio.Queue()

        async def hold(connection):
            accepted.put_nowait(connection)
            await connection.wait_closed()

        async with self.serve(hold, **serving or {}) as server:
            async with self.client.connect(server.url, **connecting or {}) as client:
                assert getattr(client, "coded", False) == self.coded
                yield await accepted.get(), client


@pytest.fixture(params=[f"{server}-{client}" for server in LIBRARIES for client in LIBRARIES])
def ends(request):
    return Ends(*(LIBRARIES[name] for name in request.param.split("-")))


@pytest.fixture(params=["to-server", "to-client"])
def link(request, ends):
    """Opens a sender and a receiver. The keywords are the receiver's options."""

    @asynccontextmanager
    async def open_link(sending=None, **receiving):
        if request.param == "to-server":
            async with ends.pair(receiving, sending) as (server, client):
                yield client, server
        else:
            async with ends.pair(sending, receiving) as (server, client):
                yield server, client

    return open_link
