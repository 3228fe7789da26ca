"""Listens for HTTP on the server's event loop, with the server's TLS files."""

import asyncio
import logging
import ssl
from collections.abc import Iterable

from aiohttp import web

from bitrill_daemon.addresses import Address, address_of, listen
from bitrill_server._access.tokens import Tokens
from bitrill_server._calls.dispatch import DRAIN_SECONDS, Dispatcher
from bitrill_server._calls.resources import Resources
from bitrill_server._http.call import patience
from bitrill_server._http.gate import Gate, Route
from bitrill_server._http.origins import Origins

# aiohttp would log each malformed request with its text, which may hold a token.
_SILENT = logging.Logger("http", logging.CRITICAL + 1)
_MOST_HEADERS = 64


class HttpListener:
    def __init__(
        self,
        address: Address,
        routes: Iterable[Route],
        resources: Resources,
        dispatcher: Dispatcher,
        tokens: Tokens,
    ) -> None:
        self._settings = settings = resources.settings
        self._socket = listen(address)
        self.address = address_of(self._socket)
        origins = Origins(settings, address.host)
        gate = Gate(resources, dispatcher, tokens, origins)
        application = web.Application()
        application.on_response_prepare.append(origins.add_headers)
        application.add_routes(
            web.route(route.method, route.path, gate.handler(route)) for route in routes
        )
        self._runner = web.AppRunner(
            application,
            access_log=None,
            logger=_SILENT,
            auto_decompress=False,
            handler_cancellation=True,
            keepalive_timeout=patience(settings.idle_timeout),
            max_headers=_MOST_HEADERS,
            shutdown_timeout=DRAIN_SECONDS,
        )

    async def start(self, tls: ssl.SSLContext | None) -> None:
        await self._runner.setup()
        self._server = await asyncio.get_running_loop().create_server(
            self._accept, sock=self._socket, ssl=tls, backlog=self._settings.max_streams
        )

    def stop_accepting(self) -> None:
        self._server.close()

    async def close(self) -> None:
        await self._runner.cleanup()

    def _accept(self) -> asyncio.Protocol:
        server = self._runner.server
        assert server is not None
        # Allow twice as many connections as calls, so that a full server can still answer that it
        # is busy.
        return server() if len(server.connections) < 2 * self._settings.max_streams else _HangUp()


class _HangUp(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()
