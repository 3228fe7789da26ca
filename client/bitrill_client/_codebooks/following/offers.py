"""The random part of its messages that a learning writer offers to the registry."""

import math
import random
import threading
from time import monotonic

# The protocol's limits. The first is also the allowance until the server has stated one.
_MOST_BYTES = 1 << 20
_MOST_MESSAGES = 16_384
_LONGEST_MESSAGE = 64 << 10

_NEVER = (1 << 30) - 1  # the largest number that Python counts down quickly


class Offers:
    """Keeps a uniform random sample of the messages between two reports, in their order.

    Every message is kept until they no longer fit. Then a random half is dropped, and the chance
    of keeping a later message is halved too. For speed the writer does the skipping itself: it
    lowers `skip` for each message, and calls `keep` when that is below zero.
    """

    def __init__(self) -> None:
        self.skip = 0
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

    def keep(self, message: bytes) -> None:
        if not self._lock.acquire(False):
            return  # a write must not wait for another thread
        try:
            if self._chance and 0 < len(message) <= _LONGEST_MESSAGE:
                self._messages.append(message)
                self._size += len(message)
                if self._size > self._room or len(self._messages) > _MOST_MESSAGES:
                    self._thin_to(self._room)
            self.skip = 0 if self._chance == 1 else self._draw_skip()
        finally:
            self._lock.release()

    def allow(self, capacity: int, rate: int, seconds: float) -> None:
        """Take the server's allowance, and prepare for a report after that many seconds."""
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
            self.skip = self._draw_skip()

    def take(self) -> list[bytes]:
        """The messages for a report. There are none until the server has asked for some."""
        with self._lock:
            if not self._capacity:
                return []
            self._refill()
            self._thin_to(self._tokens)
            self._tokens -= self._size
            messages, self._messages, self._size = self._messages, [], 0
            self._chance, self.skip = 1.0, 0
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
        if self._chance in (0, 1):
            return 0 if self._chance else _NEVER
        return int(math.log(1 - self._random.random()) / math.log1p(-self._chance))
