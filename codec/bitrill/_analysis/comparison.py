"""Measures every coder on one piece of data, beside the data's entropy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from time import thread_time

from bitrill._analysis.evaluation import entropy
from bitrill._coders.common.histogram import count_bytes, count_pairs
from bitrill._coders.table import CODERS, Coder
from bitrill._errors import ChecksumError
from bitrill._streams.compressor import Compressor
from bitrill._streams.decompressor import decompress

# A coder that is this close to the smallest wins if it is this much faster.
_NEARLY_AS_SMALL = 1.15
CLEARLY_FASTER = 2
_WORTH_COMPRESSING = 0.99
# A short run is repeated, as its first round pays for cold caches.
_ENOUGH_SECONDS = 0.1
_MOST_ROUNDS = 3


@dataclass(frozen=True)
class Measurement:
    coder: str
    size: int
    compress_seconds: float
    expand_seconds: float

    @property
    def seconds(self) -> float:
        return self.compress_seconds + self.expand_seconds


def order_0_entropy(data: bytes) -> float:
    """Bits a byte, for a coder that knows only how common each byte is."""
    return entropy(count_bytes(data))


def order_1_entropy(data: bytes) -> float:
    """Bits a byte, for a coder that also knows the byte before."""
    pairs = count_pairs(data)
    rows = (pairs[start : start + 256] for start in range(0, len(pairs), 256))
    return sum(sum(row) * entropy(row) for row in rows if any(row)) / max(len(data) - 1, 1)


def measure_coders(messages: Sequence[bytes], *, flush_each: bool) -> Iterator[Measurement]:
    """Make a whole stream with each coder at its defaults, expand it, and check the result."""
    original = b"".join(messages)
    for coder in CODERS:
        rounds = [_measure(coder, messages, flush_each, original)]
        while len(rounds) < _MOST_ROUNDS and rounds[0].seconds < _ENOUGH_SECONDS:
            rounds.append(_measure(coder, messages, flush_each, original))
        yield min(rounds, key=lambda measurement: measurement.seconds)


def _measure(
    coder: Coder, messages: Sequence[bytes], flush_each: bool, original: bytes
) -> Measurement:
    mode = Compressor.FLUSH_BLOCK if flush_each else Compressor.CONTINUE
    started = thread_time()
    compressor = Compressor(coder.name, codebook="auto" if coder.primed_by == "table" else None)
    stream = b"".join([compressor.compress(each, mode) for each in messages]) + compressor.flush()
    compressed = thread_time()
    restored = decompress(stream)
    expanded = thread_time()
    if restored != original:
        raise ChecksumError(f"coder {coder.name} did not restore the data")
    return Measurement(coder.name, len(stream), compressed - started, expanded - compressed)


def recommend(measurements: Sequence[Measurement], original_size: int) -> Measurement | None:
    """The smallest, unless another is nearly as small and clearly faster. None if none helps."""
    useful = [each for each in measurements if each.size < original_size * _WORTH_COMPRESSING]
    if not useful:
        return None
    best, *others = sorted(useful, key=lambda each: each.size)
    size_limit = best.size * _NEARLY_AS_SMALL
    for other in others:
        if other.size <= size_limit and other.seconds * CLEARLY_FASTER <= best.seconds:
            best = other
    return best
