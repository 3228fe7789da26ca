"""`connect`: the websockets library's client, which also offers Bitrill's subprotocol."""

from __future__ import annotations

import os
from collections.abc import AsyncIterator, Callable, Generator
from typing import TYPE_CHECKING, Any, cast

from websockets.asyncio import client as library
from websockets.exceptions import InvalidHeader, InvalidMessage, InvalidStatus
from websockets.http11 import Response
from websockets.typing import Subprotocol

from bitrill_client.websocket._coding import DEFAULT_CHECK, DEFAULT_CODER, CodebookOption, Coding
from bitrill_client.websocket._connection import Connection, factory
from bitrill_client.websocket._subprotocols import HEADER, PLAIN, offers

# How servers refuse an unknown subprotocol or a long header. 494 is nginx's own status.
_REFUSALS_OF_OFFERS = (400, 413, 414, 431, 494)


class ClientConnection(Connection, library.ClientConnection):
    """The websockets library's connection, plus `coded` and `send(..., secret=True)`."""

    def _make_offers(self, coding: Coding) -> None:
        protocol = self.protocol
        offered = offers(coding.current_codebook(), protocol.available_subprotocols or ())
        protocol.available_subprotocols = list(map(Subprotocol, offered))

        # The first messages may arrive with the response, so coding must start while it is parsed.
        def process_response(response: Response) -> None:
            del protocol.process_response
            protocol.process_response(response)
            if terms := offered.get(protocol.subprotocol or ""):
                protocol.subprotocol = cast("Subprotocol | None", terms.subprotocol)
                self._start_coding(coding, terms.shared)
            elif protocol.subprotocol == PLAIN:
                protocol.subprotocol = None

        protocol.process_response = process_response  # type: ignore[method-assign]


class connect(library.connect):
    """Accepts the arguments of `websockets.connect`, and the same five extra ones as `serve`."""

    def __init__(
        self,
        uri: str,
        *,
        coder: str = DEFAULT_CODER,
        memory: int | str | None = None,
        codebook: CodebookOption = None,
        max_memory: int | None = None,
        check: str = DEFAULT_CHECK,
        create_connection: Callable[..., library.ClientConnection] | None = None,
        **options: Any,
    ) -> None:
        self.__coding = Coding(coder, memory, codebook, max_memory, check)
        self.__is_retrying = False
        options["create_connection"] = factory(ClientConnection, create_connection)
        super().__init__(uri, **options)

    async def open_tcp_connection(self) -> ClientConnection:
        connection = cast(ClientConnection, await super().open_tcp_connection())
        try:
            if not self.__is_retrying:
                connection._make_offers(self.__coding)
        except Exception:  # from the application's `codebook` function
            connection.transport.abort()
            raise
        return connection

    async def connect(self) -> ClientConnection:
        try:
            return cast(ClientConnection, await super().connect())
        except (InvalidStatus, InvalidHeader, InvalidMessage) as error:
            socket_is_spent = self.create_connection_kwargs.get("sock") is not None
            if socket_is_spent or not _may_be_due_to_offers(error):
                raise
        self.__is_retrying = True
        try:
            return cast(ClientConnection, await super().connect())
        finally:
            self.__is_retrying = False

    if TYPE_CHECKING:

        def __await__(self) -> Generator[Any, None, ClientConnection]: ...
        async def __aenter__(self) -> ClientConnection: ...
        def __aiter__(self) -> AsyncIterator[ClientConnection]: ...


def unix_connect(
    path: str | os.PathLike[str] | None = None, uri: str | None = None, **options: Any
) -> connect:
    """Like `connect`, to a Unix socket."""
    if uri is None:
        uri = "ws://localhost/" if options.get("ssl") is None else "wss://localhost/"
    return connect(uri, unix=True, path=path, **options)


def _may_be_due_to_offers(error: InvalidStatus | InvalidHeader | InvalidMessage) -> bool:
    if isinstance(error, InvalidStatus):
        return error.response.status_code in _REFUSALS_OF_OFFERS
    if isinstance(error, InvalidHeader):
        return error.name == HEADER  # some servers echo all the offers
    return True  # the server closed the connection, or did not answer in HTTP
