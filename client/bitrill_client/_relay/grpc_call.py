"""One sender's gRPC call, from its HTTP/2 headers and data to those of its answer."""

import asyncio
import re
from contextlib import ExitStack
from typing import NamedTuple

from bitrill_client._relay import bodies
from bitrill_client._relay.route import REQUEST_MEMORY, Route
from bitrill_client._relay.settings import STALL_SECONDS
from bitrill_proto._relay.encodings import encoding_of
from bitrill_proto._relay.messages import (
    STREAMING_CALL,
    UNARY_SECONDS,
    Answer,
    Failed,
    Failure,
    Fields,
    Request,
    end_to_end,
)

_PREFIX = 5  # a message's flag for compression, and its size
_TIMEOUT = re.compile(rb"([0-9]{1,8})([HMSmun])")
_UNITS = {b"H": 3600, b"M": 60, b"S": 1, b"m": 1e-3, b"u": 1e-6, b"n": 1e-9}
_CONTENT_TYPES = (b"application/grpc", b"application/grpc+proto")
_ACCEPTED = b"identity,gzip,deflate,zstd,snappy,lz4"
# The server's own gRPC library sets these for the upstream.
_OF_THIS_HOP = frozenset(
    b"content-type grpc-accept-encoding grpc-encoding grpc-timeout user-agent".split()
)
_HEADERS = [(b":status", b"200"), (b"content-type", b"application/grpc")]


class Reply(NamedTuple):
    headers: Fields  # empty for a trailers-only response
    body: bytes
    trailers: Fields


class GrpcCall:
    """One call, which counts against the route's limits until it is closed."""

    def __init__(self, route: Route, headers: Fields) -> None:
        self.has_ended = False
        self._route, self._headers, self._by_name = route, headers, dict(headers)
        self._loop = asyncio.get_running_loop()
        self._deadline: float | None = None
        if match := _TIMEOUT.fullmatch(self._by_name.get(b"grpc-timeout", b"")):
            self._deadline = self._loop.time() + int(match[1]) * _UNITS[match[2]]
        self._data = bytearray()
        self._failed: Failed | None = None
        self._has_news = asyncio.Event()
        self._admission = ExitStack()
        try:
            self._room = self._admission.enter_context(route.admit())
            if self._by_name.get(b"content-type") not in _CONTENT_TYPES:
                raise Failed(Failure.UNSUPPORTED, "the content type must be application/grpc")
        except Failed as failed:
            self._failed = failed

    def add(self, data: bytes) -> None:
        if self._failed:
            return
        self._data += data
        try:
            if (size := self._message_size()) > self._route.settings.max_body_size:
                raise bodies.too_large(self._route.settings.max_body_size)
            if len(self._data) > _PREFIX + size:
                raise Failed(Failure.UNSUPPORTED, STREAMING_CALL)
            self._route.hold_received(self._room, max(len(self._data) - _PREFIX, 0))
        except Failed as failed:
            self._failed, self._data = failed, bytearray()
        self._has_news.set()

    def end(self) -> None:
        self.has_ended = True
        self._has_news.set()

    def close(self) -> None:
        self._admission.close()
        self._data, self._failed = bytearray(), None

    async def answer(self) -> Reply:
        try:
            answer = await self._carry()
        except Failed as failed:
            self._failed, self._data = failed, bytearray()
            answer = self._route.refuse(failed)
            if failed.failure is Failure.UNSUPPORTED:
                answer = answer._replace(trailers=[(b"grpc-accept-encoding", _ACCEPTED)])
        trailers = [(b"grpc-status", b"%d" % answer.status), *answer.trailers]
        if answer.text:
            trailers.append((b"grpc-message", answer.text))
        if answer.status == 0:
            message = b"\0" + len(answer.body).to_bytes(4, "big") + answer.body
            return Reply([*_HEADERS, *answer.fields], message, trailers)
        if answer.fields:
            return Reply([*_HEADERS, *answer.fields], b"", trailers)
        return Reply((), b"", [*_HEADERS, *trailers])

    def _message_size(self) -> int:
        return int.from_bytes(self._data[1:_PREFIX], "big") if len(self._data) >= _PREFIX else 0

    def _has_message(self) -> bool:
        return len(self._data) == _PREFIX + self._message_size()

    async def _carry(self) -> Answer:
        await self._wait_for_message()
        is_compressed, body = self._data[0], bytes(memoryview(self._data)[_PREFIX:])
        self._data, received = bytearray(), len(body)
        if is_compressed:
            body = await self._decode(body)
        self._room.hold(REQUEST_MEMORY + len(body))
        fields = [
            (name, value)
            for name, value in end_to_end(self._headers)
            if name not in _OF_THIS_HOP and not name.startswith(b":")
        ]
        request = Request(b"POST", self._by_name.get(b":path", b""), fields)
        return await self._route.carry(request, body, received, self._room, self._deadline)

    async def _wait_for_message(self) -> None:
        """Nothing marks a call as unary, except that it ends after one message."""
        while not (self._failed or self.has_ended):
            self._has_news.clear()
            has_message = self._has_message()
            try:
                async with asyncio.timeout(UNARY_SECONDS if has_message else STALL_SECONDS):
                    await self._has_news.wait()
            except TimeoutError:
                if self._has_news.is_set():
                    continue
                if has_message:
                    raise Failed(Failure.UNSUPPORTED, STREAMING_CALL) from None
                problem = "the message stopped arriving" if self._data else STREAMING_CALL
                raise Failed(Failure.UNAVAILABLE, problem) from None
        if self._failed:
            raise self._failed
        if not self._data:
            raise Failed(Failure.UNSUPPORTED, STREAMING_CALL)
        if not self._has_message():
            raise Failed(Failure.BAD_REQUEST, "the message is cut short")

    async def _decode(self, body: bytes) -> bytes:
        if (encoding := encoding_of(self._by_name.get(b"grpc-encoding", b""), body)) is None:
            raise Failed(Failure.UNSUPPORTED, f"grpc-encoding must be one of {_ACCEPTED.decode()}")
        plain = await bodies.decode(encoding, body, self._route.settings.max_body_size, self._room)
        if plain is None:
            raise Failed(Failure.BAD_REQUEST, "the message is not in its grpc-encoding")
        return plain
