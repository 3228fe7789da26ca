"""mix-fast.md, "State" and "The match"."""

from collections import defaultdict

from ..mixing.numbers import hash_bytes, pick, wrap


def rank(byte):
    for number, members in [(4, b"\n\r\x1e"), (3, b'\x01\t,;"|]}'), (2, b" ")]:
        if byte in members:
            return number
    return 0 if byte >= 128 or bytes([byte]).isalnum() else 1


def agreeing(first, second):
    pairs = list(zip(first, second, strict=False))
    return next((count for count, (a, b) in enumerate(pairs) if a != b), len(pairs))


class History:
    def __init__(self, memory):
        self.size = memory // 4
        self.ring, self.marks = bytearray(self.size + 32), bytearray(self.size + 32)
        self.index = defaultdict(int)
        self.index_size = memory // 16 if memory <= 2**18 else memory // 32
        self.position = self.match = self.latest = self.misses = self.trust = 0

    @property
    def length(self):
        return next((count for count in range(31) if self.misses >> count & 1), 31)

    @property
    def length_class(self):
        length = self.length
        return (length >= 1) + (length >= 5) + (length >= 24)

    def note(self, is_miss):
        self.misses = wrap(self.misses << 1 | is_miss)

    def advance_match(self, count):
        self.match = (self.match + count) % self.size

    def append(self, byte, mark):
        self.ring[self.position] = byte
        self.marks[self.position : self.position + 4] = mark, 0, 0, 0
        self.position = (self.position + 1) % self.size
        self.latest = (self.latest << 8 | byte) % 2**64

    def copy(self, kept):
        copied = self.ring[self.match : self.match + 32]
        self.latest = (self.latest << 8 * kept | int.from_bytes(copied[:kept], "big")) % 2**64
        self.ring[self.position : self.position + 32] = copied
        self.marks[self.position : self.position + 32] = bytes(32)
        self.position = (self.position + kept) % self.size
        self.advance_match(kept)
        self.misses = wrap(self.misses << kept)
        return copied[:kept]

    def exchange(self):
        entry = pick(hash_bytes(self.latest, 6), self.index_size)
        earlier, self.index[entry] = self.index[entry], self.position
        return earlier

    def follow_match(self, byte, expected, binary):
        if binary or rank(byte) == rank(expected):
            self.advance_match(1)
        elif rank(byte) > rank(expected):
            found = self.ring[self.match + 1 : self.match + 17].find(byte) + 1
            self.advance_match(found + 1)
            if found:
                self.misses = 2

    def seek(self):
        candidate = self.exchange()
        before = [self.ring[candidate - k] if k <= candidate else 0 for k in range(1, 8)]
        agreement = agreeing(before, self.latest.to_bytes(8, "little"))
        if agreement >= self.length + 3:
            self.match, self.misses, self.trust = candidate, 2**agreement, 2
