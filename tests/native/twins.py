"""Readers that give one input to both C and Python, and insist on one outcome."""

import random
from functools import cache, lru_cache
from typing import NamedTuple

import bitrill
from bitrill._streams.expander import Expander
from tests.golden import files
from tests.golden.recipes import TRAINED
from tests.native import core

MAX_MEMORY = 1 << 20


class Outcome(NamedTuple):
    data: object
    error: type | None


def attempt(action):
    try:
        return Outcome(action(), None)
    except bitrill.BitrillError as error:
        return Outcome(None, type(error))


def mutations(data, count):
    rng, made = random.Random(data), []
    for _ in range(count):
        at = rng.randrange(len(data))
        new = rng.choice([data[at] ^ 1 << rng.randrange(8), rng.randrange(256), rng.randrange(24)])
        insert = bytes([new]) * rng.choice([1, 1, 1, 0, 2])
        made.append(data[:at] + insert + data[at + rng.choice([1, 1, 1, 0]) :])
    return made


@lru_cache(maxsize=4)
def model(coder, memory, book=None):
    if book != TRAINED:
        return core.Model(coder, memory, book and core.Codebook(book))
    return core.Model(coder, memory, core.Codebook(files.codebook(book).to_bytes())).copy()


def _model_for(needs):
    return model(needs.coder, needs.memory, TRAINED if needs.codebook else None)


def _same(data, in_c, in_python):
    """C's outcome, unless that is that only Python has the coder."""
    refusals = []

    def watched():
        try:
            return in_c()
        except (bitrill.UnknownCoderError, bitrill.UnknownFormatError) as error:
            refusals.extend([error] * ("with Python" in str(error)))
            raise

    outcome = attempt(watched)
    if not refusals:
        assert outcome == attempt(in_python), data.hex()
    return outcome


def stream(data, *, step=None, live=False, max_output=core.NO_LIMIT):
    def limited(needs):
        if needs.memory > MAX_MEMORY:
            raise bitrill.LimitError
        return _model_for(needs)

    step = step or len(data) or 1
    chunks = [data[at : at + step] for at in range(0, len(data), step)]
    decoder = core.Decoder(limited, live, max_output)
    expander = Expander(
        codebooks=files.codebook(TRAINED), max_output=max_output, max_memory=MAX_MEMORY, live=live
    )
    c_sizes, python_sizes, delivered = [], [], bytearray()

    def in_c():
        for chunk in chunks:
            decoder.feed(chunk)
            c_sizes.append(len(decoder.delivered))
        decoder.finish()
        return decoder.delivered

    def drain():
        while not expander.needs_input:
            delivered.extend(expander.expand(b""))

    def in_python():
        for chunk in chunks:
            delivered.extend(expander.expand(chunk))
            drain()
            python_sizes.append(len(delivered))
        expander.end_input()
        drain()
        expander.finish()
        return delivered

    outcome = _same(data, in_c, in_python)
    # The same bytes arrive at the same time. But a Python call that fails returns only what was
    # verified, where C has given out each block as it came.
    assert c_sizes[: len(python_sizes)] == python_sizes[: len(c_sizes)], data.hex()
    assert decoder.delivered.startswith(delivered), data.hex()
    if outcome.error is bitrill.TruncatedError:
        assert decoder.delivered == delivered, data.hex()
    return outcome


@cache
def record_codec(coder, book, flags, memory=None):
    trained = files.codebook(TRAINED)
    return bitrill.RecordCodec(
        trained if book == TRAINED else book,
        coder,
        tagged=not flags & core.BARE,
        checksum=bool(flags & core.CHECKSUM),
        codebooks=trained,
        memory=memory,
    )


def record(data, coder="mix", book=None, flags=0):
    def in_c():
        if flags & core.BARE:
            return core.expand_record(model(coder, 0, book), flags, data)
        needs = core.record_needs(data)
        return core.expand_record(_model_for(needs) if needs.coder else None, flags, data)

    return _same(data, in_c, lambda: record_codec(coder, book, flags).decompress(data))


def codebook(data):
    def in_c():
        book = core.Codebook(data)
        return book.id.decode(), book.name.decode(), book.sample_size

    def in_python():
        book = bitrill.Codebook.from_bytes(data)
        return book.id, book.name, book.sample_size

    return _same(data, in_c, in_python)
