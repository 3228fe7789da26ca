"""`serve`: the websockets library's server, which uses Bitrill with clients that offer it.

Our subprotocols are removed from the request before the application sees it, and are added to the
response only after the application has finished it. So the application's hooks and options work as
they do in websockets.
"""

from __future__ import annotations

import os
from collections.abc import Awaitable, Callable, Sequence
from http import HTTPStatus
from typing import Any

from websockets.asyncio import server as library
from websockets.datastructures import Headers
from websockets.exceptions import InvalidHeader
from websockets.headers import build_extension, parse_extension, parse_subprotocol
from websockets.http11 import Request, Response

from bitrill_client.websocket._coding import DEFAULT_CHECK, DEFAULT_CODER, CodebookOption, Coding
from bitrill_client.websocket._connection import Connection, factory
from bitrill_client.websocket._extensions import DEFLATE
from bitrill_client.websocket._subprotocols import HEADER, agree, applications_own

_Outcome = Awaitable[Response | None] | Response | None
_EXTENSIONS = "Sec-WebSocket-Extensions"


class ServerConnection(Connection, library.ServerConnection):
    """The websockets library's connection, plus `coded` and `send(..., secret=True)`."""

    __offered: Sequence[str] = ()

    def _hide_offers(self, request: Request) -> None:
        try:
            lines = request.headers.get_all(HEADER)
            offered = [name for line in lines for name in parse_subprotocol(line)]
        except InvalidHeader:
            return  # the library refuses it
        if (own := applications_own(offered)) != offered:
            self.__offered = offered
            _replace(request.headers, HEADER, ", ".join(own))

    def _answer_offers(self, coding: Coding, response: Response) -> None:
        if not self.__offered or response.status_code != HTTPStatus.SWITCHING_PROTOCOLS:
            return
        headers = response.headers
        terms = agree(coding.codebooks(), self.__offered, headers.get(HEADER))
        if terms is None:
            return
        _replace(headers, HEADER, terms.name)
        accepted = [each for line in headers.get_all(_EXTENSIONS) for each in parse_extension(line)]
        _replace(headers, _EXTENSIONS, build_extension([e for e in accepted if e[0] != DEFLATE]))
        self.protocol.extensions = [e for e in self.protocol.extensions if e.name != DEFLATE]
        self._start_coding(coding, terms.shared)


def serve(
    handler: Callable[[ServerConnection], Awaitable[None]],
    host: str | None = None,
    port: int | None = None,
    *,
    coder: str = DEFAULT_CODER,
    memory: int | str | None = None,
    codebook: CodebookOption = None,
    max_memory: int | None = None,
    check: str = DEFAULT_CHECK,
    process_request: Callable[[ServerConnection, Request], _Outcome] | None = None,
    process_response: Callable[[ServerConnection, Request, Response], _Outcome] | None = None,
    create_connection: Callable[..., library.ServerConnection] | None = None,
    **options: Any,
) -> library.Server:
    """Takes the arguments of `websockets.serve`, whose `max_size` limits an expanded message.

    `coder` and `memory` choose the model for what this end sends, and `check="block"` adds a
    checksum to each message. `max_memory` limits the models that a client may ask for.
    `codebook` is used with the clients that hold it too. It may be a function that returns the
    current one, which is then called at each handshake.
    """
    coding = Coding(coder, memory, codebook, max_memory, check)

    def on_request(connection: ServerConnection, request: Request) -> _Outcome:
        connection._hide_offers(request)
        return None if process_request is None else process_request(connection, request)

    async def on_response(
        connection: ServerConnection, request: Request, response: Response
    ) -> Response:
        if process_response is not None:
            outcome = process_response(connection, request, response)
            response = (await outcome if isinstance(outcome, Awaitable) else outcome) or response
        connection._answer_offers(coding, response)
        return response

    ours: dict[str, Any] = {
        "handler": handler,
        "process_request": on_request,
        "process_response": on_response,
        "create_connection": factory(ServerConnection, create_connection),
    }
    return library.serve(host=host, port=port, **ours, **options)


def unix_serve(
    handler: Callable[[ServerConnection], Awaitable[None]],
    path: str | os.PathLike[str] | None = None,
    **options: Any,
) -> library.Server:
    """Like `serve`, on a Unix socket."""
    return serve(handler, unix=True, path=path, **options)


def _replace(headers: Headers, name: str, value: str) -> None:
    if name in headers:
        del headers[name]
    if value:
        headers[name] = value
