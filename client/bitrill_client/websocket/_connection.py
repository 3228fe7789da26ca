"""What a coded connection adds to one of the websockets library, at either end.

A message is compressed as its frame is written, so the model sees exactly what the peer will,
whoever sends and whatever is cancelled. It is expanded only when the application asks for it,
since one read from a socket can hold gigabytes.
"""

from __future__ import annotations

import codecs
import types
from collections import defaultdict
from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any, Literal, NoReturn, TypeVar, cast, overload

from websockets.asyncio import connection as library
from websockets.exceptions import ConcurrencyError, ConnectionClosed, ConnectionClosedError
from websockets.frames import Close
from websockets.typing import Data, DataLike

from bitrill_client.websocket._coding import Coding, SharedCodebook
from bitrill_client.websocket._extensions import AsItIs, Packer, bypassing_deflate
from bitrill_client.websocket._pacing import Pacer
from bitrill_client.websocket._packets import largest_packet, secret_packet
from bitrill_client.websocket._unpacking import Message, Refusal, Unpacker

Kind = TypeVar("Kind", bound="Connection")


class _Coded:
    """A coded connection's state, kept apart from the attributes of an application's subclass."""

    def __init__(self, coding: Coding, shared: SharedCodebook | None, unpacker: Unpacker) -> None:
        self.records = None if shared is None else (coding, shared)
        self.packer = Packer(coding.compressor(shared))
        self.unpacker = unpacker
        self.pacer = Pacer()
        self.refusal: Refusal | None = None
        self.is_receiving = False

    def start_receiving(self, method: str) -> None:
        if self.is_receiving:
            raise ConcurrencyError(
                f"cannot call {method} while another coroutine"
                " is already running recv or recv_streaming"
            )
        self.is_receiving = True


class Connection(library.Connection):
    __coded: _Coded | None = None

    @property
    def coded(self) -> bool:
        """Whether the peer speaks Bitrill too."""
        return self.__coded is not None

    async def send(
        self,
        message: DataLike | Iterable[DataLike] | AsyncIterable[DataLike],
        *,
        text: bool | None = None,
        secret: bool = False,
    ) -> None:
        """Send as in websockets. A `secret` is sent uncompressed, and no model ever sees it."""
        if secret:
            data, text = _content(message, text)
            if self.__coded is not None:
                data, text = secret_packet(data, text), False
            else:
                extensions = self.protocol.extensions
                self.protocol.extensions = bypassing_deflate(extensions, is_coded=False)
            message = AsItIs(data)
        await super().send(message, text=text)

    @overload
    async def recv(self, decode: Literal[True]) -> str: ...
    @overload
    async def recv(self, decode: Literal[False]) -> bytes: ...
    @overload
    async def recv(self, decode: bool | None = None) -> Data: ...
    async def recv(self, decode: bool | None = None) -> Data:
        if (coded := self.__coded) is None:
            return await super().recv(decode)
        coded.start_receiving("recv")
        try:
            return (await self.__next_message(coded)).whole(decode)
        except Refusal as refusal:
            await self.__refuse(coded, refusal)
        finally:
            coded.is_receiving = False

    @overload
    def recv_streaming(self, decode: Literal[True]) -> AsyncIterator[str]: ...
    @overload
    def recv_streaming(self, decode: Literal[False]) -> AsyncIterator[bytes]: ...
    @overload
    def recv_streaming(self, decode: bool | None = None) -> AsyncIterator[Data]: ...
    async def recv_streaming(self, decode: bool | None = None) -> AsyncIterator[Data]:
        """Yield a coded message's fragments only after the last one has arrived.

        Only its final byte says whether it is text or binary.
        """
        if (coded := self.__coded) is None:
            async for fragment in super().recv_streaming(decode):
                yield fragment
            return
        coded.start_receiving("recv_streaming")
        try:
            message = await self.__next_message(coded)
            is_text = isinstance(message.whole(decode), str)
            decoder = codecs.getincrementaldecoder("utf-8")()
            for data in message.fragments:
                yield decoder.decode(data) if is_text else data
        except Refusal as refusal:
            await self.__refuse(coded, refusal)
        finally:
            coded.is_receiving = False

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        # The other direction's model stays, for the messages that have not been read yet.
        if self.__coded is not None:
            self.__coded.packer.close()

    def _start_coding(self, coding: Coding, shared: SharedCodebook | None) -> None:
        protocol = self.protocol
        limits = protocol.max_message_size, protocol.max_fragment_size
        self.__coded = coded = _Coded(coding, shared, Unpacker(shared, coding.max_memory, *limits))
        protocol.extensions = [coded.packer, *bypassing_deflate(protocol.extensions, is_coded=True)]
        protocol.max_message_size, protocol.max_fragment_size = (
            None if limit is None else largest_packet(limit) for limit in limits
        )

    def _record_source(self) -> tuple[Coding, SharedCodebook] | None:
        return None if self.__coded is None else self.__coded.records

    async def __next_message(self, coded: _Coded) -> Message:
        if coded.refusal is not None:
            raise coded.refusal
        if (steps := coded.pacer.steps) is None:
            try:
                packet = await super().recv()
            except ConnectionClosed:
                coded.unpacker.close()
                raise
            steps = coded.unpacker.unpack(packet, coded.packer.take_cuts())
        return await coded.pacer.finish(steps)

    async def __refuse(self, coded: _Coded, refusal: Refusal) -> NoReturn:
        coded.refusal = refusal
        coded.unpacker.close()
        with suppress(ConnectionClosed):
            async with self.send_context():
                self.protocol.fail(refusal.code, refusal.reason)
                # So that we see the peer close, even if the queue is full.
                self.transport.resume_reading()
        # This is an error even if the peer had already closed normally, because a message was lost.
        received = self.protocol.close_rcvd
        sent = Close(refusal.code, refusal.reason)
        raise ConnectionClosedError(received, sent, True if received else None) from refusal


def factory(ours: type[Kind], users: Callable[..., object] | None) -> Callable[..., Kind]:
    """What websockets calls `create_connection`: the application's, with our methods added."""
    if users is None:
        return ours

    def create(*arguments: Any, **options: Any) -> Kind:
        # `users` may be any function, so only its result tells which class to extend.
        connection = users(*arguments, **options)
        connection.__class__ = _combine(cast("type", ours), cast("type", type(connection)))
        return cast("Kind", connection)

    return create


@cache
def _combine(ours: type, users: type) -> type:
    if issubclass(ours, users) or issubclass(users, ours):
        return ours if issubclass(ours, users) else users
    # The application's methods come first, so that they see its messages as it sent them.
    return types.new_class(users.__name__, (users, ours))


def broadcast(
    connections: Iterable[library.Connection],
    message: DataLike,
    *,
    text: bool | None = None,
    raise_exceptions: bool = False,
) -> None:
    """As in websockets. All connections that share a codebook get one record, coded once."""
    data, is_text = _content(message, text)
    groups: dict[tuple[Coding, SharedCodebook] | None, list[library.Connection]] = defaultdict(list)
    for connection in connections:
        source = connection._record_source() if isinstance(connection, Connection) else None
        groups[source].append(connection)

    failures: list[Exception] = []
    for source, group in groups.items():
        packet, as_text = data, is_text
        if source is not None:
            coding, shared = source
            packet, as_text = AsItIs(coding.record(shared, data, is_text)), False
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
    raise TypeError(f"expected one whole message, str or bytes, not {type(message).__name__}")
