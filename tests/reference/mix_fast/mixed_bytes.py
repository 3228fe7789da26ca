"""mix-fast.md, "A mixed byte"."""

from collections import defaultdict
from itertools import accumulate

from ..mix.model import SPELLING
from ..mixing.numbers import pick, wrap
from .history import rank

SEPARATOR = 0x1E


def next_byte(rest):
    return rest[0] if rest else SEPARATOR


def times(a, b):
    return a * b + 16384 >> 15


class MixedBytes:
    def __init__(self, memory):
        self.slots = defaultdict(lambda: [0] * 16)
        self.slot_count = 191 * memory // 8192 - 60
        self.binary = self.noise = self.flat = 0

    def read(self, answers, history, expected, chance):
        contexts = [
            4 * expected + (history.misses & 3),
            2 * min(len(answers.block), 255) + (history.misses & 1),
            history.latest & 0xFF,
            history.latest & 0xFFFF,
        ]
        firsts = [
            pick(wrap((4 * context + i) * 0x9E3779B1), self.slot_count - 17)
            for i, context in enumerate(contexts)
        ]
        discount = 3 * chance >> 11 if chance else -30

        def nibble(slot, guess, part):
            slots = [self.slots[first + slot] for first in firsts]
            return read_nibble(
                answers, slots, guess, discount, lambda rest: part(SPELLING[next_byte(rest)])
            )

        guess = SPELLING[expected]
        if guess >> 4 == 3:
            digit, _ = nibble(0, guess & 15, lambda byte: byte & 15 if byte >> 4 == 3 else 15)
            if digit != 15:
                return SPELLING[0x30 | digit]
        group, share = nibble(1, guess >> 4, lambda byte: byte >> 4)
        low_guess = guess & 15 if group == guess >> 4 else None
        member, _ = nibble(2 + group, low_guess, lambda byte: byte & 15)
        byte = SPELLING[group << 4 | member]

        self.binary = 32 if byte < 32 and rank(byte) == 1 else max(self.binary - 1, 0)
        self.noise = min(self.noise + 1, 32) if share < 2**23 else self.noise >> 2
        self.flat = 2 * (self.noise - 4) if self.noise > 4 and self.binary > 0 else 0
        return byte


def read_nibble(answers, slots, guess, discount, question):
    """Return the nibble and its share."""
    costs = [sum(each) - discount * (n == guess) for n, each in enumerate(zip(*slots, strict=True))]
    least = min(costs)
    squares = [max(0, 180 + least - cost) ** 2 for cost in costs]
    widths = [times(square, square >> 4) + 1 for square in squares]
    ends = list(accumulate(widths))
    inverse = 2**26 // ends[15]
    symbol = answers.symbol(ends, inverse, question)

    steps = [
        times(widths[n], 56 * inverse >> 11) + (ends[n] & 7) - 56 * (n == symbol) >> 3
        for n in range(16)
    ]
    for slot in slots:
        slot[:] = [max(-128, min(cost + step, 127)) for cost, step in zip(slot, steps, strict=True)]
    return symbol, widths[symbol] * inverse
