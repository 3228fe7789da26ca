"""mix-fast.md, "A block", "A run" and "A single"."""

from ..coder import Coder
from ..conventions import MAX_BLOCK
from .answers import KnownBlock, Payload
from .history import History, agreeing
from .mixed_bytes import SEPARATOR, MixedBytes, next_byte


class Odds(dict):
    def __missing__(self, key):
        return 32768

    def adjust(self, key, bit):
        self[key] += (65535 if bit else 1) - self[key] >> 4

    def decide(self, key, answers, question):
        bit = answers.bit(self[key], question)
        self.adjust(key, bit)
        return bit


class MixFast(Coder):
    options = ("small memory",)
    takes_codebook = True
    record_options = (2**18,)

    def __init__(self, memory, codebook):
        self.history = History(memory)
        self.mixed = MixedBytes(memory)
        self.hits, self.whole_runs, self.breaks, self.ends = Odds(), Odds(), Odds(), Odds()
        self.message_start = 0
        for message in codebook.sample if codebook else []:
            self.learn(message)

    def decode(self, payload):
        return self.read_block(Payload(payload))

    def learn(self, block):
        self.read_block(KnownBlock(block))

    def read_block(self, answers):
        history, block = self.history, answers.block
        while len(block) < MAX_BLOCK:
            broke = False
            size = self.find_run(MAX_BLOCK - len(block))
            if size >= 3:
                broke = not self.run(answers, size)
                if len(block) == MAX_BLOCK or (size == 32 and not broke):
                    continue
            byte = self.single(answers, broke)
            if byte == SEPARATOR and self.ends.decide(
                history.misses & 1, answers, lambda rest: not rest
            ):
                history.marks[(history.position - 1) % history.size] = 7
                history.match, self.message_start = self.message_start, history.position
                break
            block.append(byte)
        return block

    def find_run(self, room):
        history = self.history
        if any(history.marks[history.match : history.match + 3]):
            return 0
        distance = (history.position - history.match) % history.size
        if distance < 32 and history.misses == 0:
            distance = max(2 * distance, 1)
            history.match = (history.position - distance) % history.size
        size = agreeing(history.marks[history.match : history.match + 32], bytes(32))
        return min(size, distance, history.size - max(history.position, history.match), room)

    def run(self, answers, size):
        history = self.history
        offered = history.ring[history.match : history.match + size]
        key = size.bit_length(), history.length_class, history.trust
        whole = self.whole_runs.decide(key, answers, lambda rest: rest.startswith(offered))
        if whole:
            kept, history.trust = size, 3 if history.trust in (1, 3) else 1
            self.mixed.noise = self.mixed.flat = 0
        else:
            kept, history.trust = self.read_break(answers, offered), 0
            history.marks[history.match + kept] = 15
        history.exchange()
        if kept:
            answers.block += history.copy(kept)
        return whole

    def read_break(self, answers, offered):
        def reaches(number):
            return lambda rest: agreeing(rest, offered) >= number

        size, digits = len(offered), 0
        while 2**digits < size and self.breaks.decide(
            (self.history.trust, digits), answers, reaches(2**digits)
        ):
            digits += 1
        number = 2**digits // 2
        for power in [2**exponent for exponent in reversed(range(digits - 1))]:
            if number + power < size and answers.bit(32768, reaches(number + power)):
                number += power
        return number

    def single(self, answers, broke):
        history, mixed = self.history, self.mixed
        expected, mark = history.ring[history.match], history.marks[history.match]
        key = mark, history.length_class
        chance = 0 if broke else self.hits[key]
        if chance >= 49152:
            if answers.bit(chance, lambda rest: next_byte(rest) == expected):
                self.hits.adjust(key, 1)
                history.note(is_miss=False)
                history.advance_match(1)
                history.append(expected, 0 if chance >= 60000 else self.next_mark(mark))
                return expected
            chance = 0
        elif mixed.flat > 0 and mark in (0, 24):
            return self.flat_single(answers, expected)

        byte = mixed.read(answers, history, expected, chance)
        if not broke:
            self.hits.adjust(key, byte == expected)
        history.note(byte != expected)
        history.append(byte, self.next_mark(mark))
        history.follow_match(byte, expected, mixed.binary)
        history.seek()
        return byte

    def flat_single(self, answers, expected):
        self.mixed.flat -= 1
        byte = answers.flat_byte(next_byte)
        self.history.note(byte != expected)
        self.history.advance_match(1)
        self.history.append(byte, 24)
        self.history.exchange()
        return byte

    def next_mark(self, mark):
        if self.history.misses & 1 == 0:
            return mark + (mark != 0 and mark % 8 < 7)
        if self.history.misses & 2 or mark == 24:
            return 24
        return 8 if mark == 0 or mark % 8 >= 3 else 16
