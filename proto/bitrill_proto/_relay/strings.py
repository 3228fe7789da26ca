"""Codes a head, which is a list of strings, against a table of the strings of earlier heads.

A string matches the table whole or not at all, so the size of a head cannot confirm a part of a
guess. A head that has come before is a few runs of the table, at two or three bytes each, and one
that repeats the last is empty.
"""

from collections.abc import Collection, Sequence

from bitrill._engine import encode_varint
from bitrill_proto._relay.wire import Cursor, damaged

MAX_HEAD_SIZE = 64 << 10
MAX_STRINGS = 1024

_SLOTS = 512
_LONGEST_KEPT = 512
_PASSING, _KEPT, _FIRST_RUN = range(3)


class StringEncoder:
    def __init__(self) -> None:
        self._table: list[bytes | None] = [None] * _SLOTS
        self._slots: dict[bytes, int] = {}
        self._next = 0
        self._last: Sequence[bytes] = ()

    def encode(self, strings: Sequence[bytes], secrets: Collection[int]) -> bytes:
        """The strings at the indexes in `secrets` neither use the table nor enter it."""
        if not secrets and strings == self._last:
            return b""
        self._last = () if secrets else strings
        parts: list[bytes] = []
        table = self._table
        start = end = 0  # of the run so far
        for index, string in enumerate(strings):
            may_keep = index not in secrets and len(string) <= _LONGEST_KEPT
            if may_keep and start < end < _SLOTS and table[end] == string:
                end += 1
                continue
            if start < end:
                parts += encode_varint(_FIRST_RUN + start), encode_varint(end - start)
                start = end = 0
            if may_keep and (slot := self._slots.get(string)) is not None:
                start, end = slot, slot + 1
                continue
            kind = _KEPT if may_keep else _PASSING
            parts += encode_varint(kind), encode_varint(len(string)), string
            if may_keep:
                self._keep(string)
        if start < end:
            parts += encode_varint(_FIRST_RUN + start), encode_varint(end - start)
        return b"".join(parts)

    def _keep(self, string: bytes) -> None:
        if (oldest := self._table[self._next]) is not None:
            del self._slots[oldest]
        self._table[self._next], self._slots[string] = string, self._next
        self._next = (self._next + 1) % _SLOTS


class StringDecoder:
    def __init__(self) -> None:
        self._table: list[bytes] = []
        self._last: list[bytes] = []
        self._next = 0

    def decode(self, cursor: Cursor) -> list[bytes]:
        """Reads to the cursor's end."""
        if not cursor.has_more:
            return self._last
        strings: list[bytes] = []
        while cursor.has_more:
            code, size = cursor.number(), cursor.number()
            if code >= _FIRST_RUN:
                start = code - _FIRST_RUN
                if not start < start + size <= len(self._table):
                    raise damaged("a head names strings that are not in the table")
                strings += self._table[start : start + size]
            else:
                strings.append(cursor.take(size))
                if code == _KEPT:
                    self._keep(strings[-1])
            if len(strings) > MAX_STRINGS:
                break
        if not fits(strings):
            raise damaged("a head is too large")
        self._last = strings
        return strings

    def _keep(self, string: bytes) -> None:
        if len(string) > _LONGEST_KEPT:
            raise damaged("a string is too long for the table")
        self._table[self._next : self._next + 1] = [string]
        self._next = (self._next + 1) % _SLOTS


def fits(strings: Sequence[bytes]) -> bool:
    return len(strings) <= MAX_STRINGS and sum(map(len, strings)) <= MAX_HEAD_SIZE
