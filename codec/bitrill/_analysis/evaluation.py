"""What a codebook's table would cost on some data, and whether the data still fits its class."""

import math
from collections.abc import Sequence
from operator import add
from typing import NamedTuple

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import cost_in_bits
from bitrill._coders.common.histogram import count_bytes

# Data has drifted when the table's waste exceeds that in training by this fraction of the entropy.
DRIFT_THRESHOLD = 0.12
_MOST_SURPRISES = 2


class Surprise(NamedTuple):
    byte: int
    share_in_data: float
    share_in_training: float


class Evaluation(NamedTuple):
    codebook: Codebook
    size: int  # in bytes
    bits_per_byte: float
    entropy: float
    drifted: bool
    surprises: list[Surprise]  # bytes that have become commoner, the costliest first


def entropy(counts: Sequence[int]) -> float:
    """Order-0 entropy in bits a byte."""
    total = sum(counts)
    return sum(count / total * math.log2(total / count) for count in counts if count)


def tally(counts: list[int], data: bytes) -> None:
    """Add the bytes of `data` to the 256 counts."""
    counts[:] = map(add, counts, count_bytes(data))


def usual_bits(codebook: Codebook) -> float:
    """Bits a byte, for the table on the data that it was trained on."""
    return cost_in_bits(codebook, codebook.counts) / sum(codebook.counts)


def evaluate(codebook: Codebook, counts: Sequence[int]) -> Evaluation:
    """Judge a codebook on data with these byte counts, of which one at least is not zero."""
    total, trained_total = sum(counts), sum(codebook.counts)
    cost = cost_in_bits(codebook, counts)
    bits, floor = cost / total, entropy(counts)
    usual_waste = usual_bits(codebook) - entropy(codebook.counts)
    # A short text has a lower entropy than its class by chance alone (Miller and Madow's bias).
    chance = (sum(map(bool, counts)) - 1) / (total * math.log(2))

    def waste(surprise: Surprise) -> float:
        byte, share, _ = surprise
        return share * (codebook.code_lengths[byte] + math.log2(share))

    shares = [
        Surprise(byte, count / total, codebook.counts[byte] / trained_total)
        for byte, count in enumerate(counts)
    ]
    commoner = [each for each in shares if each.share_in_data > each.share_in_training]
    return Evaluation(
        codebook,
        -(-cost // 8),
        bits,
        floor,
        drifted=bits - floor - usual_waste - chance > DRIFT_THRESHOLD * max(floor, 1),
        surprises=sorted(commoner, key=waste, reverse=True)[:_MOST_SURPRISES],
    )
