"""One direction's receiving side. It raises a BitrillError for any damage."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from zlib_ng.zlib_ng import crc32

from bitrill import ChecksumError
from bitrill_proto._relay import wire
from bitrill_proto._relay.strings import StringDecoder
from bitrill_proto._relay.wire import Cursor, damaged

REQUEST_NUMBERS = 2  # a request's head also has its size as received, and its timeout


def checksum(request: int, strings: Sequence[bytes], body: bytes | memoryview) -> int:
    """It covers the number too, so that no answer can reach the wrong sender."""
    return crc32(body, crc32(b"\n".join([b"%d" % request, *strings, b""])))


class Incoming:
    """A head, and as much of its body as has come."""

    def __init__(
        self, request: int, check: int, size: int, numbers: list[int], strings: list[bytes]
    ) -> None:
        self.request = request
        self.size = self.missing = size
        self.numbers = numbers
        self.strings = strings
        self._check = check
        self._body = bytearray()

    def add(self, block: bytes) -> None:
        if len(block) > self.missing:
            raise damaged("a body is longer than its head says")
        self._body += block
        self.missing -= len(block)

    def verified_body(self) -> bytes:
        body, self._body = bytes(self._body), bytearray()
        if checksum(self.request, self.strings, body) != self._check:
            raise ChecksumError("the link is damaged: a checksum has failed")
        return body


class Block(NamedTuple):
    request: int
    model: int
    is_stored: bool
    payload: bytes


class Cancel(NamedTuple):
    request: int


class Reader:
    def __init__(self, *, numbers: int, models: int) -> None:
        self._numbers = numbers
        self._models = models
        self._strings = StringDecoder()

    def read(self, message: bytes) -> Iterator[Incoming | Block | Cancel]:
        for kind, request, content in wire.split(message):
            if kind == wire.HEAD:
                yield self._head(request, Cursor(content))
            elif kind == wire.CANCEL:
                yield Cancel(request)
            else:
                yield self._block(request, kind == wire.STORED, content)

    def _head(self, request: int, cursor: Cursor) -> Incoming:
        check, size = int.from_bytes(cursor.take(4), "little"), cursor.number()
        numbers = [cursor.number() for _ in range(self._numbers)]
        return Incoming(request, check, size, numbers, self._strings.decode(cursor))

    def _block(self, request: int, is_stored: bool, content: bytes) -> Block:
        if not is_stored <= len(content) - 1 <= wire.MAX_BLOCK:
            raise damaged(f"a block has {len(content)} bytes")
        if content[0] >= self._models:
            raise damaged(f"there is no model {content[0]}")
        return Block(request, content[0], is_stored, content[1:])
