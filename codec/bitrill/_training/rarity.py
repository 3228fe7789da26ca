"""Finds the values that appear in only a few messages."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, pairwise
from operator import itemgetter

from bitrill._training.tally import Tally

COMMON = 6  # a value that appears in fewer messages than this is rare
_GRAM = 4
_LONGEST_PREFIX = 16
_FEWEST_REPLACED = 6
_HEAD = 64
_CODE_GRAM = 6

Piece = tuple[int, bytes]  # a number that the pieces of one message share, and the bytes
Span = tuple[int, int]

_WORD = re.compile(rb"[0-9A-Za-z\x80-\xff]+")
_ASCII_WORD = re.compile(rb"[0-9A-Za-z]+")
_TRIFLE = re.compile(rb"[0-9]{1,3}|.")  # too short for a replacement to hide it
# A code has letters and digits. Hexadecimal is excluded, since too many of its runs are common by
# chance.
_CODE = re.compile(rb"(?=.*[0-9])(?=.*[G-Zg-z])[0-9A-Za-z]{8,}")
_TEXT = re.compile(rb"[ -~]{16,}")
_GAP = re.compile(rb"\0+")
_JOINERS = b" .-_@+'"
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
# Values that may be rare even if each of their words, and each pair of words, is common.
_GROUPED = re.compile(
    rb"(?<![0-9A-Za-z])(?:[0-9]+([ .-])[0-9]+(?:\1[0-9]+)+|[0-9A-Fa-f]+(?:::?[0-9A-Fa-f]+){3,})"
)
_MAIL = re.compile(rb"(?<![\w.+\x80-\xff-])([\w.+\x80-\xff-]+)@[\w.-]+")


def is_binary(data: bytes) -> bool:
    # A piece may have been cut inside a character, at either end.
    return bool(_CONTROL.search(data)) or "\ufffd" in data.decode(errors="replace").strip("\ufffd")


class Rarity:
    def __init__(self, pieces: Sequence[Piece]) -> None:
        heads = [data[:_HEAD] for _, data in pieces if is_binary(data)]
        places = Counter(chain.from_iterable(map(enumerate, heads)))
        # In a binary message, a field tag between two ids is too short to be a common run. It is
        # kept because it is usually at the same offset.
        usual = max(COMMON, len(heads) // 8)
        self._usual_places = {place for place, count in places.items() if count >= usual}
        all_texts, all_grams = Tally(), Tally()
        for _, message in groupby(pieces, itemgetter(0)):
            texts: set[bytes] = set()
            grams: set[bytes] = set()
            for _, data in message:
                binary = is_binary(data)
                texts.update(_texts_in(data, binary))
                grams.update(_grams_in(data) if binary else ())
            all_texts.add(texts)
            all_grams.add(grams)
        # Anything that is not in these two tables is rare.
        self._texts = all_texts.take_frequent(COMMON)
        self._grams = all_grams.take_frequent(COMMON)

    def rare_text(self, data: bytes, binary: bool) -> Iterator[Span]:
        """Rare words, one word of each rare pair, and rare addresses and grouped numbers."""
        common = self._texts
        words = _words_in(data, binary)
        for word in words:
            if word[0] not in common and not _TRIFLE.fullmatch(word[0]):
                yield from self._rare_parts(word)
        for left, right in _pairs_of(data, words):
            rarer = min(right, left, key=lambda word: common.get(word[0], 0))
            if rarer[0] in common and data[left.start() : right.end()] not in common:
                yield self._past_prefix(rarer)
        for value in _GROUPED.finditer(data):
            if value[0] not in common:
                yield self._past_prefix(value)
        for address in _MAIL.finditer(data):
            if address[0] not in common:
                yield address.span(1)

    def rare_bytes(self, data: bytes) -> Iterator[Span]:
        """Find the bytes that are not in a common run, not at their usual offset, and not text."""
        kept = bytearray(place in self._usual_places for place in enumerate(data[:_HEAD]))
        kept += bytes(len(data) - len(kept))
        for at, gram in enumerate(_grams_in(data)):
            if gram in self._grams:
                kept[at : at + _GRAM] = b"\1" * _GRAM
        for text in _TEXT.finditer(data):
            kept[text.start() : text.end()] = b"\1" * len(text[0])
        return (gap.span() for gap in _GAP.finditer(kept))

    def _rare_parts(self, word: re.Match[bytes]) -> list[Span]:
        """A code may pack many fields into one word, and most of them are the same each time."""
        start, end = self._past_prefix(word)
        kept = bytearray(end - start)
        for at, gram in _code_grams_of(word):
            if gram in self._texts:
                for place in range(max(at, start), min(at + _CODE_GRAM, end)):
                    kept[place - start] = 1
        if kept.count(0) < _FEWEST_REPLACED:
            return [(start, end)]
        return [(start + gap.start(), start + gap.end()) for gap in _GAP.finditer(kept)]

    def _past_prefix(self, value: re.Match[bytes]) -> Span:
        """Return the span after the value's common prefix, as in times and serial numbers.

        That prefix is much of what a model can learn about such values.
        """
        kept = sum(prefix in self._texts for prefix in _prefixes_of(value[0]))
        return value.start() + kept, value.end()


def _texts_in(data: bytes, binary: bool) -> Iterator[bytes]:
    words = _words_in(data, binary)
    for value in (*words, *_GROUPED.finditer(data)):
        yield value[0]
        yield from _prefixes_of(value[0])
    for word in words:
        yield from map(itemgetter(1), _code_grams_of(word))
    for left, right in _pairs_of(data, words):
        yield data[left.start() : right.end()]
    for address in _MAIL.finditer(data):
        yield address[0]


def _words_in(data: bytes, binary: bool) -> list[re.Match[bytes]]:
    return list((_ASCII_WORD if binary else _WORD).finditer(data))


def _pairs_of(
    data: bytes, words: Iterable[re.Match[bytes]]
) -> Iterator[tuple[re.Match[bytes], re.Match[bytes]]]:
    for left, right in pairwise(words):
        is_joined = right.start() - left.end() == 1 and data[left.end()] in _JOINERS
        if is_joined and not left[0].isdigit() and not right[0].isdigit():
            yield left, right


def _prefixes_of(value: bytes) -> list[bytes]:
    """Return the prefixes that scrubbing may keep, each tagged with the value's length.

    A plain word has none.
    """
    if len(value) < 2 or value.isalpha() or not value.isascii():
        return []
    mark = b"\0%d\0" % len(value)
    longest = min(max(len(value) // 2, len(value) - _FEWEST_REPLACED), _LONGEST_PREFIX)
    return [mark + value[:size] for size in range(1, longest + 1)]


def _code_grams_of(word: re.Match[bytes]) -> list[tuple[int, bytes]]:
    """Return the runs that overlap a code, with their offsets. A tag tells them from words."""
    if not _CODE.fullmatch(word[0]):
        return []
    data = word.string
    last = min(word.end() - 1, len(data) - _CODE_GRAM)
    places = range(max(word.start() - _CODE_GRAM + 1, 0), last + 1)
    return [(at, b"\1" + data[at : at + _CODE_GRAM]) for at in places]


def _grams_in(data: bytes) -> Iterator[bytes]:
    return (data[at : at + _GRAM] for at in range(len(data) - _GRAM + 1))
