"""`serve`: the websockets library's server, which codes for the clients that offer it."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Sequence
from http import HTTPStatus
from typing import Any, cast

from websockets.asyncio import server as library
from websockets.http11 import Request, Response
from websockets.server import ServerProtocol
from websockets.typing import Subprotocol

from bitrill import Codebook
from bitrill_client.websocket._connection import Connection, factory
from bitrill_client.websocket._messages import DEFAULT_CODER, Coding
from bitrill_client.websocket._subprotocols import Terms, agree, applications_own

_Outcome = Awaitable[Response | None] | Response | None


class ServerConnection(Connection, library.ServerConnection):
    """The library's, with `coded` and `send(..., secret=True)`."""

    _terms: Terms | None = None


def serve(
    handler: Callable[[ServerConnection], Awaitable[None]],
    host: str | None = None,
    port: int | None = None,
    *,
    coder: str = DEFAULT_CODER,
    memory: int | str | None = None,
    codebook: Codebook | None = None,
    max_memory: int | None = None,
    select_subprotocol: Callable[[ServerConnection, Sequence[str]], str | None] | None = None,
    process_response: Callable[[ServerConnection, Request, Response], _Outcome] | None = None,
    create_connection: type[library.ServerConnection] | None = None,
    **options: Any,
) -> library.Server:
    """Takes the arguments of `websockets.serve`, whose `max_size` bounds an expanded message.

    `coder` and `memory` choose the model of what this end sends, and `max_memory` bounds the one
    that a client asks for. `codebook` is used with the clients that hold it too.
    """
    coding = Coding(coder, memory, codebook, max_memory)

    def select(connection: ServerConnection, offered: Sequence[Subprotocol]) -> str | None:
        own = cast("list[Subprotocol]", applications_own(offered))
        if select_subprotocol is None:
            chosen: str | None = ServerProtocol.select_subprotocol(connection.protocol, own)
        else:
            chosen = select_subprotocol(connection, own)
        connection._terms = agree(codebook, offered, chosen)
        return chosen if connection._terms is None else connection._terms.name

    def respond(connection: ServerConnection, request: Request, response: Response) -> _Outcome:
        if connection._terms is not None and response.status_code == HTTPStatus.SWITCHING_PROTOCOLS:
            if connection.protocol.extensions:  # deflate would only run over our bytes
                del response.headers["Sec-WebSocket-Extensions"]
                connection.protocol.extensions = []
            connection._start_coding(connection._terms)
        return None if process_response is None else process_response(connection, request, response)

    ours: dict[str, Any] = {
        "handler": handler,
        "select_subprotocol": select,
        "process_response": respond,
        "create_connection": factory(ServerConnection, create_connection, coding),
    }
    return library.serve(host=host, port=port, **ours, **options)
