"""The link's limits, its pieces, and how they lie in a message."""

from collections.abc import Iterator
from typing import NamedTuple

from bitrill import CorruptDataError
from bitrill._engine import encode_varint

MAX_REQUESTS = 1024  # in flight on one link
MAX_MODELS = 4
MAX_BLOCK = 64 << 10
MAX_PIECES = 1024  # in one message
MAX_MESSAGE = 1 << 20

HEAD, CANCEL, CODED, STORED = range(4)
_KINDS = 4


class Piece(NamedTuple):
    kind: int
    request: int
    content: bytes


def damaged(problem: str) -> CorruptDataError:
    return CorruptDataError(f"the link is damaged: {problem}")


def prefix(kind: int, request: int, size: int) -> bytes:
    """What stands before a piece's content."""
    return encode_varint(request * _KINDS + kind) + encode_varint(size)


class Cursor:
    """Reads numbers and bytes, and never past the end."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    @property
    def has_more(self) -> bool:
        return self._at < len(self._data)

    def number(self) -> int:
        number = 0
        for shift in range(0, 63, 7):
            if self._at == len(self._data):
                raise damaged("a number is cut short")
            byte = self._data[self._at]
            self._at += 1
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return number
        raise damaged("a number is longer than 63 bits")

    def take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise damaged("a piece is cut short")
        return self._data[start : self._at]


def split(message: bytes) -> Iterator[Piece]:
    if len(message) > MAX_MESSAGE:
        raise damaged(f"a message has more than {MAX_MESSAGE} bytes")
    cursor, count = Cursor(message), 0
    while cursor.has_more:
        if (count := count + 1) > MAX_PIECES:
            raise damaged(f"a message has more than {MAX_PIECES} pieces")
        request, kind = divmod(cursor.number(), _KINDS)
        if request >= MAX_REQUESTS:
            raise damaged(f"request number {request} is too high")
        yield Piece(kind, request, cursor.take(cursor.number()))
