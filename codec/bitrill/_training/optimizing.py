"""Chooses a small sample by how well it compresses.

Trying every message with the real coder would take too long. So a cheap greedy rule proposes a few
samples: it repeatedly adds the message that brings the most new common substrings for its length.
Then `mix` compresses held-out messages with each proposal and with the ordinary sample, and the
smallest result wins.
"""

import heapq
import struct
from array import array
from collections.abc import Generator, Sequence
from typing import TypeVar

from bitrill._coders.table import coder_named

MAX_OPTIMIZED_SIZE = 1 << 20

_SUBSTRING_LENGTHS = 4, 6, 8
_TABLE_SIZE = 1_048_573  # a prime, so that a remainder serves as a hash
_MOST_CANDIDATES = 1 << 14
_HOLD_BACK_ONE_IN = 8

Result = TypeVar("Result")
Steps = Generator[None, None, Result]  # yields wherever the work may pause


def optimize(messages: Sequence[bytes], plain: list[bytes], size: int) -> Steps[list[bytes]]:
    """The best sample of at most `size` bytes that was found, which may be `plain` itself."""
    held_back = _not_in(plain, messages[::_HOLD_BACK_ONE_IN])
    pool = [message for at, message in enumerate(messages) if at % _HOLD_BACK_ONE_IN]
    if not held_back or not pool or len(pool[-1]) > size:
        return plain
    pool = pool[:: 1 + len(pool) // _MOST_CANDIDATES]

    best, least = plain, (yield from _cost(plain, held_back))
    for length in _SUBSTRING_LENGTHS:
        # The newest message goes last, since the model expects a record to resemble the last one.
        proposal = [*(yield from _cover(pool, length, size - len(pool[-1]))), pool[-1]]
        if (cost := (yield from _cost(proposal, held_back))) < least:
            best, least = proposal, cost
    return best


def _not_in(sample: list[bytes], messages: Sequence[bytes]) -> list[bytes]:
    """Compare by identity, since it is fair to test on a message that really occurs twice."""
    known = set(map(id, sample))
    return [message for message in messages if id(message) not in known]


def _cover(pool: Sequence[bytes], length: int, room: int) -> Steps[list[bytes]]:
    """Fill `room` with the messages that hold the most common substrings of this length."""
    seen = array("I", bytes(4 * _TABLE_SIZE))  # in how many messages; 0 once it is in the sample
    for message in pool:
        for substring in _substrings(message, length):
            seen[substring] += 1
        yield

    def worth(message: bytes) -> float:
        counts = [seen[substring] for substring in _substrings(message, length)]
        return (sum(counts) - len(counts) + counts.count(0)) / len(message)

    # Lazy greedy selection: a message's worth only falls, so an old value is an upper bound, and
    # few messages need to be scored again.
    heap = [(float("-inf"), at) for at in range(len(pool))]
    chosen = []
    while heap:
        at = heapq.heappop(heap)[1]
        if len(message := pool[at]) > room:
            continue
        if (entry := (-worth(message), at)) > (heap[0] if heap else entry):
            heapq.heappush(heap, entry)
        else:
            chosen.append(message)
            room -= len(message)
            for substring in _substrings(message, length):
                seen[substring] = 0
        yield
    return chosen


def _substrings(message: bytes, length: int) -> set[int]:
    """The hashes of the message's substrings of this length, which is at most 8."""
    padded, mask = message + bytes(8 - length), (1 << 8 * length) - 1
    return {
        (word & mask) % _TABLE_SIZE
        for start in range(min(8, len(padded) - 7))
        for word in struct.unpack_from(f"<{(len(padded) - start) // 8}Q", padded, start)
    }


def _cost(sample: list[bytes], messages: list[bytes]) -> Steps[int]:
    """This opens a model of its own, so that trials push nothing out of the shared cache."""
    coder = coder_named("mix")
    kernel = coder.kernel_class()(**coder.settle({}))
    for message in sample:
        kernel.learn_sample([message])
        yield
    kernel.end_priming()
    total = 0
    for message in messages:
        total += len(kernel.encode_record(message) or message)
        yield
    return total
