"""Where the model's decisions come from: a payload, or a block that is already known.

Each question is a function of the block's remaining bytes, and says what an encoder would write.
"""

from bisect import bisect_right

from ..arithmetic import RangeDecoder


class Payload:
    def __init__(self, payload):
        self.decoder = RangeDecoder(payload)
        self.block = bytearray()

    def bit(self, chance, _question):
        return self.decoder.bit(chance)

    def flat_byte(self, _question):
        unit = self.decoder.range >> 8
        number = min(self.decoder.code // unit, 255)
        self.decoder.follow(unit * number, unit)
        return 255 - number

    def symbol(self, ends, inverse, _question):
        unit = (self.decoder.range >> 16) * inverse >> 10
        symbol = min(bisect_right(ends, self.decoder.code // unit), 15)
        start = ends[symbol - 1] if symbol else 0
        self.decoder.follow(unit * start, unit * (ends[symbol] - start))
        return symbol


class KnownBlock:
    def __init__(self, known):
        self.known = known
        self.block = bytearray()

    def answer(self, question):
        return int(question(self.known[len(self.block) : len(self.block) + 32]))

    def bit(self, _chance, question):
        return self.answer(question)

    def flat_byte(self, question):
        return self.answer(question)

    def symbol(self, _ends, _inverse, question):
        return self.answer(question)
