"""Measures our coders, deflate and zstd on one piece of data, and computes its entropy."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from time import thread_time

from bitrill._analysis.evaluation import entropy
from bitrill._analysis.peers import Peer
from bitrill._analysis.peers import peers as peers
from bitrill._coders.common.histogram import count_bytes, count_pairs
from bitrill._coders.table import CODERS, Coder
from bitrill._errors import ChecksumError
from bitrill._streams.compressor import Compressor
from bitrill._streams.decompressor import Decompressor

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


def own_coders() -> list[Peer]:
    """Each of our coders at its defaults, behind the same interface as deflate and zstd."""
    return [Peer(coder.name, partial(_compress, coder), _expand) for coder in CODERS]


def _compress(coder: Coder, messages: Iterable[bytes], flush_each: bool) -> Iterator[bytes]:
    mode = Compressor.FLUSH_BLOCK if flush_each else Compressor.CONTINUE
    compressor = Compressor(coder.name, codebook="auto" if coder.primed_by == "table" else None)
    yield from (compressor.compress(each, mode) for each in messages)
    yield compressor.flush()


def _expand(packets: Iterable[bytes], _flush_each: bool) -> Iterator[bytes]:
    return map(Decompressor().decompress, packets)


def measure(coder: Peer, messages: Sequence[bytes], *, flush_each: bool) -> Measurement:
    """Make a whole stream, expand it packet by packet, and check the result."""
    rounds = [_measure_once(coder, messages, flush_each)]
    while len(rounds) < _MOST_ROUNDS and rounds[0].seconds < _ENOUGH_SECONDS:
        rounds.append(_measure_once(coder, messages, flush_each))
    return min(rounds, key=lambda measurement: measurement.seconds)


def _measure_once(coder: Peer, messages: Sequence[bytes], flush_each: bool) -> Measurement:
    started = thread_time()
    packets = list(coder.compress(messages, flush_each))
    compressed = thread_time()
    restored = b"".join(coder.expand(packets, flush_each))
    expanded = thread_time()
    if restored != b"".join(messages):
        raise ChecksumError(f"coder {coder.name} did not restore the data")
    size = sum(map(len, packets))
    return Measurement(coder.name, size, compressed - started, expanded - compressed)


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
