"""The random sample of its messages that a learning writer offers to the registry."""

import math
import random
import threading
from time import monotonic

# The protocol's limits. The first is also the allowance until the server has stated one.
_MOST_BYTES = 1 << 20
_MOST_MESSAGES = 16_384
_LONGEST_MESSAGE = 64 << 10

NEVER = 1 << 29  # a skip count that means "never"; small enough that Python compares it quickly


class Offers:
    """Keeps a uniform random sample of the messages between two reports, in their order.

    Every message is kept until they no longer fit. Then a random half is dropped, and the chance
    of keeping a later message is halved too. For speed the writer does the skipping itself, and
    calls `keep` again after a report.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._random = random.Random()  # not the shared one, which the program may have seeded
        self._messages: list[bytes] = []
        self._size = 0
        self._chance = 1.0
        self._room: float = _MOST_BYTES

        # The allowance is a token bucket.
        self._capacity = self._rate = 0
        self._tokens: float = _MOST_BYTES
        self._refilled_at = monotonic()

    def keep(self, message: bytes) -> int:
        """Returns how many messages to skip before the next call."""
        if not self._lock.acquire(False):
            return 0  # a write must not wait for another thread
        try:
            if self._chance and 0 < len(message) <= _LONGEST_MESSAGE:
                self._messages.append(message)
                self._size += len(message)
                if self._size > self._room or len(self._messages) > _MOST_MESSAGES:
                    self._thin_to(self._room)
            return 0 if self._chance == 1 else self._draw_skip()
        finally:
            self._lock.release()

    def allow(self, capacity: int, rate: int, seconds: float) -> None:
        """Apply the server's allowance, and size the sample for a report due in `seconds`."""
        with self._lock:
            self._refill()
            self._capacity, self._rate = min(capacity, _MOST_BYTES), rate
            self._refill()  # a smaller capacity caps what was saved up
            self._room = min(self._capacity, self._tokens + rate * seconds)
            if not self._room:
                self._messages, self._size, self._chance = [], 0, 0.0
            elif not self._chance:
                self._chance = 1.0
            self._thin_to(self._room)

    def take(self) -> list[bytes]:
        """The messages for a report. There are none until the server has asked for some."""
        with self._lock:
            if not self._capacity:
                return []
            self._refill()
            self._thin_to(self._tokens)
            self._tokens -= self._size
            messages, self._messages, self._size = self._messages, [], 0
            self._chance = 1.0
            return messages

    def _refill(self) -> None:
        now = monotonic()
        if self._capacity:
            earned = self._rate * (now - self._refilled_at)
            self._tokens = min(self._capacity, self._tokens + earned)
        self._refilled_at = now

    def _thin_to(self, room: float) -> None:
        while self._size > room or len(self._messages) > _MOST_MESSAGES:
            coins = self._random.randbytes(len(self._messages))
            pairs = zip(self._messages, coins, strict=True)
            self._messages = [message for message, coin in pairs if coin & 1]
            self._size = sum(map(len, self._messages))
            self._chance /= 2

    def _draw_skip(self) -> int:
        """How many messages pass before the next one that is kept: a geometric distribution."""
        if not self._chance:
            return NEVER
        return int(math.log(1 - self._random.random()) / math.log1p(-self._chance))
