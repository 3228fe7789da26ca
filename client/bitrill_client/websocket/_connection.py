"""What a coded connection adds to one of the websockets library, at either end.

A message is compressed as its frame is written, so the model sees exactly what the peer will,
whoever sends and whatever is cancelled. It is expanded only when the application asks for it,
since one read from a socket can hold gigabytes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any, Literal, NoReturn, TypeVar, overload

from websockets.asyncio import connection as library
from websockets.exceptions import ConnectionClosed, ConnectionClosedError
from websockets.extensions import Extension
from websockets.frames import Close, Frame, Opcode
from websockets.typing import Data, DataLike, ExtensionName, Subprotocol

from bitrill_client.websocket._messages import (
    Coding,
    Messages,
    Refusal,
    largest_packet,
    secret_packet,
)
from bitrill_client.websocket._subprotocols import CODED, Terms

Kind = TypeVar("Kind", bound="Connection")


class _AsItIs(bytes):
    """A frame's data that no model may see."""


class _Packer(Extension):
    name = ExtensionName(CODED)

    def __init__(self, messages: Messages) -> None:
        self._messages = messages
        self._is_text = False

    def decode(self, frame: Frame, *, max_size: int | None = None) -> Frame:
        return frame

    def encode(self, frame: Frame) -> Frame:
        opcode, data = frame.opcode, frame.data
        if opcode >= Opcode.CLOSE or type(data) is _AsItIs:
            return frame
        if opcode is not Opcode.CONT:
            self._is_text, opcode = opcode is Opcode.TEXT, Opcode.BINARY
        if frame.fin:
            return Frame(opcode, self._messages.pack(bytes(data), self._is_text))
        return Frame(opcode, self._messages.pack_fragment(bytes(data)), fin=False)


class _SparingSecrets(Extension):
    """Keeps secrets from permessage-deflate, which would betray them as our models would."""

    def __init__(self, inner: Extension) -> None:
        self.name = inner.name
        self._inner = inner

    def decode(self, frame: Frame, *, max_size: int | None = None) -> Frame:
        return self._inner.decode(frame, max_size=max_size)

    def encode(self, frame: Frame) -> Frame:
        return frame if type(frame.data) is _AsItIs else self._inner.encode(frame)


class Connection(library.Connection):
    _coding: Coding
    _messages: Messages | None = None
    _refusal: Refusal | None = None

    @property
    def coded(self) -> bool:
        """Whether the peer speaks Bitrill too."""
        return self._messages is not None

    async def send(
        self,
        message: DataLike | Iterable[DataLike] | AsyncIterable[DataLike],
        *,
        text: bool | None = None,
        secret: bool = False,
    ) -> None:
        """As in websockets. A `secret` goes uncompressed, and leaves no trace in any model."""
        if secret:
            data, text = _content(message, text)
            if self.coded:
                data, text = secret_packet(data, text), False
            self.protocol.extensions = [
                each if isinstance(each, _Packer | _SparingSecrets) else _SparingSecrets(each)
                for each in self.protocol.extensions
            ]
            message = _AsItIs(data)
        await super().send(message, text=text)

    @overload
    async def recv(self, decode: Literal[True]) -> str: ...
    @overload
    async def recv(self, decode: Literal[False]) -> bytes: ...
    @overload
    async def recv(self, decode: bool | None = None) -> Data: ...
    async def recv(self, decode: bool | None = None) -> Data:
        if self._messages is None:
            return await super().recv(decode)
        if self._refusal is None:
            try:
                return self._messages.unpack(await super().recv(), decode)
            except Refusal as refusal:
                self._refusal = refusal
        await self._refuse(self._refusal)

    @overload
    def recv_streaming(self, decode: Literal[True]) -> AsyncIterator[str]: ...
    @overload
    def recv_streaming(self, decode: Literal[False]) -> AsyncIterator[bytes]: ...
    @overload
    def recv_streaming(self, decode: bool | None = None) -> AsyncIterator[Data]: ...
    async def recv_streaming(self, decode: bool | None = None) -> AsyncIterator[Data]:
        """A coded message comes as one fragment, since its kind stands at its end."""
        if self.coded:
            yield await self.recv(decode)
        else:
            async for fragment in super().recv_streaming(decode):
                yield fragment

    def _start_coding(self, terms: Terms) -> None:
        protocol = self.protocol
        max_size = protocol.max_message_size
        self._messages = Messages(self._coding, terms.codebook, max_size)
        protocol.extensions = [_Packer(self._messages), *protocol.extensions]
        if max_size is not None:
            protocol.max_message_size = largest_packet(max_size)
        protocol.subprotocol = None if terms.subprotocol is None else Subprotocol(terms.subprotocol)

    async def _refuse(self, refusal: Refusal) -> NoReturn:
        with suppress(ConnectionClosed):
            async with self.send_context():
                self.protocol.fail(refusal.code, refusal.reason)
                self.transport.resume_reading()  # to see the peer's end past a full queue
        # Also where the peer has closed first, in good order: a message was lost.
        received = self.protocol.close_rcvd
        sent = Close(refusal.code, refusal.reason)
        raise ConnectionClosedError(received, sent, True if received else None) from refusal


def factory(kind: type[Kind], users: type | None, coding: Coding) -> Callable[..., Kind]:
    """What websockets calls `create_connection`: ours, over the application's class if any."""
    ours: type = kind
    combined: type[Kind] = kind if users is None else _combine(ours, users)

    def create(*arguments: Any, **options: Any) -> Kind:
        connection = combined(*arguments, **options)
        connection._coding = coding
        return connection

    return create


@cache
def _combine(ours: type, users: type) -> Any:
    # The application's methods come first, so that they see its messages as it sent them.
    if issubclass(ours, users) or issubclass(users, ours):
        return ours if issubclass(ours, users) else users
    return type(users.__name__, (users, ours), {})


def broadcast(
    connections: Iterable[library.Connection],
    message: DataLike,
    *,
    text: bool | None = None,
    raise_exceptions: bool = False,
) -> None:
    """As in websockets. All connections that share a codebook get one record, coded once."""
    data, is_text = _content(message, text)
    groups: defaultdict[Coding | None, list[library.Connection]] = defaultdict(list)
    for connection in connections:
        messages = connection._messages if isinstance(connection, Connection) else None
        groups[messages.coding if messages and messages.has_codebook else None].append(connection)

    failures: list[Exception] = []
    for coding, group in groups.items():
        packet = data if coding is None else _AsItIs(coding.record(data, is_text))
        as_text = is_text and coding is None
        try:
            library.broadcast(group, packet, text=as_text, raise_exceptions=raise_exceptions)
        except ExceptionGroup as skipped:
            failures += skipped.exceptions
    if failures:
        raise ExceptionGroup("skipped broadcast", failures)


def _content(message: object, text: bool | None) -> tuple[bytes, bool]:
    if isinstance(message, str):
        return message.encode(), text is not False
    if isinstance(message, bytes | bytearray | memoryview):
        return bytes(message), text is True
    raise TypeError(f"this takes one whole message, str or bytes, not {type(message).__name__}")
