"""`connect`: the websockets library's client, which offers to code."""

from __future__ import annotations

from collections.abc import AsyncIterator, Generator, Sequence
from http import HTTPStatus
from typing import TYPE_CHECKING, Any, cast

from websockets.asyncio import client as library
from websockets.exceptions import InvalidStatus
from websockets.headers import validate_subprotocols
from websockets.typing import Subprotocol

from bitrill import Codebook
from bitrill_client.websocket._connection import Connection, factory
from bitrill_client.websocket._messages import DEFAULT_CODER, Coding
from bitrill_client.websocket._subprotocols import PLAIN, offers


class ClientConnection(Connection, library.ClientConnection):
    """The library's, with `coded` and `send(..., secret=True)`."""


class connect(library.connect):
    """Takes the arguments of `websockets.connect`, and the same four more as `serve`."""

    def __init__(
        self,
        uri: str,
        *,
        coder: str = DEFAULT_CODER,
        memory: int | str | None = None,
        codebook: Codebook | None = None,
        max_memory: int | None = None,
        subprotocols: Sequence[str] | None = None,
        create_connection: type[library.ClientConnection] | None = None,
        **options: Any,
    ) -> None:
        own = cast("Sequence[Subprotocol] | None", subprotocols)
        if own is not None:
            validate_subprotocols(own)
        coding = Coding(coder, memory, codebook, max_memory)
        options["create_connection"] = factory(ClientConnection, create_connection, coding)
        self._offers = offers(codebook, own or ())
        self._without_offers = library.connect(uri, subprotocols=own, **options)
        super().__init__(uri, subprotocols=list(map(Subprotocol, self._offers)), **options)

    async def connect(self) -> ClientConnection:
        try:
            connection = cast(ClientConnection, await super().connect())
        except InvalidStatus as refusal:
            # Some servers refuse a subprotocol that they do not know. A given socket is spent.
            spent = self.create_connection_kwargs.get("sock") is not None
            if refusal.response.status_code != HTTPStatus.BAD_REQUEST or spent:
                raise
            return cast(ClientConnection, await self._without_offers)
        if terms := self._offers.get(connection.subprotocol or ""):
            connection._start_coding(terms)
        elif connection.subprotocol == PLAIN:
            connection.protocol.subprotocol = None
        return connection

    if TYPE_CHECKING:

        def __await__(self) -> Generator[Any, None, ClientConnection]: ...
        async def __aenter__(self) -> ClientConnection: ...
        def __aiter__(self) -> AsyncIterator[ClientConnection]: ...
