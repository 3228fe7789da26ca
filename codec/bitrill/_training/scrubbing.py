"""Replaces a sample's rare values, and keeps its structure.

A replacement depends only on a fixed sequence of random numbers and on the kinds of the value's
characters, never on the characters themselves. So there is no key, and it cannot be reversed.
"""

import random
import re
import string
from collections.abc import Iterable, Iterator

from bitrill._frames.pieces import MAX_BLOCK
from bitrill._training.rarity import Piece, Rarity, Span, is_binary

# Each batch is counted separately, which bounds memory and can only make values seem rarer.
_BATCH_SIZE = 1 << 20
_HEX = re.compile(rb"(?=.*[0-9])(?:[0-9a-f:]{4,}|[0-9A-F:]{4,})")

_Classes = list[bytes]  # for each byte, the bytes that may replace it


def _classes(*alphabets: bytes) -> _Classes:
    classes = [bytes([byte]) for byte in range(256)]
    for alphabet in alphabets:
        for byte in alphabet:
            classes[byte] = alphabet
    return classes


_ALPHANUMERIC = (
    string.digits.encode(),
    string.ascii_lowercase.encode(),
    string.ascii_uppercase.encode(),
)
# Only the last bytes of a UTF-8 character change, so it stays valid and in its script.
_CONTINUATIONS = bytes(range(0x80, 0xC0))
_IN_TEXT = _classes(*_ALPHANUMERIC, _CONTINUATIONS)
_IN_HEX = _classes(string.digits.encode(), b"abcdef", b"ABCDEF")
_IN_BINARY = _classes(
    *_ALPHANUMERIC,
    bytes(range(1, 32)),
    b" \x7f" + string.punctuation.encode(),
    bytes(range(0x80, 0x100)),
)
_NARROW_LEADS = b"\xe0\xed\xf0\xf4"  # not every continuation may follow these


def scrub(pieces: Iterable[Piece]) -> Iterator[bytes]:
    """Each piece, with its length and its common parts as they were."""
    stand_ins = random.Random(0)
    for batch in _batches(pieces):
        # No variable refers to the scrubber, so its counts are freed before the next batch is
        # counted.
        yield from map(_Scrubber(batch, stand_ins).scrub, (data for _, data in batch))


def scrubbing_memory(size: int, pieces: int) -> int:
    """Return the peak memory of scrubbing pieces of `size` bytes in all, not counting them.

    The worst input is random codes that each occur just often enough to be common.
    """
    batch = min(size, 3 * _BATCH_SIZE // 2 + MAX_BLOCK)
    one_message = min(size, MAX_BLOCK)
    return 90 * batch + 300 * one_message + 3 * size + 150 * pieces


class _Scrubber:
    def __init__(self, batch: list[Piece], stand_ins: random.Random) -> None:
        self._rarity = Rarity(batch)
        self._random = stand_ins.random  # the one method whose sequence Python promises to keep
        self._replaced: dict[bytes, bytes] = {}  # so that a value still recurs within a message

    def scrub(self, data: bytes) -> bytes:
        # If a replacement recurred between messages, the model would learn to predict a value that
        # never occurs.
        self._replaced.clear()
        binary = is_binary(data)
        scrubbed = bytearray(data)
        for start, end in _merged(self._rarity.rare_text(data, binary)):
            value = data[start:end]
            classes = _IN_HEX if _HEX.fullmatch(value) else _IN_TEXT
            scrubbed[start:end] = self._stand_in(value, classes)
        for start, end in self._rarity.rare_bytes(data) if binary else ():
            scrubbed[start:end] = self._stand_in(data[start:end], _IN_BINARY)
        return bytes(scrubbed)

    def _stand_in(self, value: bytes, classes: _Classes) -> bytes:
        if value not in self._replaced:
            drawn = bytearray()
            for byte in value:
                is_narrow = classes is _IN_TEXT and drawn and drawn[-1] in _NARROW_LEADS
                choices = bytes([byte]) if is_narrow else classes[byte]
                drawn.append(choices[int(self._random() * len(choices))])
            self._replaced[value] = bytes(drawn)
        return self._replaced[value]


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


def _batches(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    """Split into batches. A short last batch is merged, as too much of it would seem rare."""
    batch: list[Piece] = []
    size = cut = 0
    for piece in pieces:
        batch.append(piece)
        size += len(piece[1])
        if not cut and size >= _BATCH_SIZE:
            cut, size = len(batch), 0
        elif cut and size >= _BATCH_SIZE // 2:
            yield batch[:cut]
            batch, cut = batch[cut:], 0
    yield batch
