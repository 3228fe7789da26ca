"""Keeps the process within its budget, for the memory that reservations cannot account for.

There are two kinds of such memory. Freed memory stays resident until we return it to the system.
And gRPC receives a whole request before it tells us about it, so many streams that send large
requests at once can exceed any budget. Only ending a call stops that, and gRPC does not say which
calls are receiving.
"""

import asyncio
import gc
import time
from collections import Counter
from collections.abc import Callable

from bitrill_server._calls.channel import Channel
from bitrill_server._capacity.allocator import resident_size, return_free_pages
from bitrill_server._capacity.memory import Budget
from bitrill_server._errors import busy

_TICK_SECONDS = 0.01
_TRIM_SECONDS = 5.0
_TRIM_SECONDS_WHEN_FULL = 0.25
_LEAST_UNSEEN = 16 << 20  # ignore less than this, which threads and late imports can explain


class MemoryGuard:
    def __init__(self, budget: Budget, cached: Callable[[], int]) -> None:
        self._budget = budget
        self._cached = cached
        self._callers: dict[Channel, str] = {}
        self._has_calls = asyncio.Event()
        self._start = resident_size()
        self._least = 0  # the growth, at its lowest since the last trim
        self._trimmed_at = 0.0

    def watch(self, channel: Channel, caller: str) -> None:
        self._callers[channel] = caller
        self._has_calls.set()

    def forget(self, channel: Channel) -> None:
        self._callers.pop(channel, None)

    async def watch_growth(self) -> None:
        while True:
            if not self._callers:
                self._has_calls.clear()
                await self._has_calls.wait()
            await asyncio.sleep(_TICK_SECONDS)
            self.check()

    async def trim_regularly(self) -> None:
        self._start = resident_size()
        while True:
            await asyncio.sleep(_TRIM_SECONDS_WHEN_FULL)
            is_full = self._least > self._budget.total // 2
            if is_full or time.monotonic() > self._trimmed_at + _TRIM_SECONDS:
                self._trim()

    def check(self) -> None:
        """End calls if memory has grown too far beyond what is reserved.

        This is also called for each large request, since one iteration of the event loop may copy
        hundreds of them.
        """
        total, calls = self._budget.total, self._budget.calls
        growth = resident_size() - self._start
        self._least = min(self._least, growth)
        alarm = max(total // 2, self._least + total // 64)
        if growth <= alarm:
            return
        gc.collect(1)  # the server collects rarely, and garbage is no reason to end a call
        self._trim()
        if self._least <= alarm:
            return
        reserved = calls.used + self._cached()
        waiting = [each for each in self._callers if each.is_reading and not each.refusal]
        if self._is_halfway_from(reserved):
            self._end_most_of(waiting)
        elif self._is_halfway_from(reserved - calls.in_transit):
            self._end_most_of([each for each in waiting if not each.is_light])

    def _trim(self) -> None:
        return_free_pages()  # a thread would not help, since every malloc blocks until this ends
        self._least, self._trimmed_at = resident_size() - self._start, time.monotonic()

    def _is_halfway_from(self, explained: int) -> bool:
        """Whether unexplained memory fills half of the room between `explained` and the budget.

        The other half is left for the data that arrives before the calls have ended.
        """
        return self._least - explained > max((self._budget.total - explained) // 2, _LEAST_UNSEEN)

    def _end_most_of(self, channels: list[Channel]) -> None:
        """Cancel three quarters of these calls.

        The newest calls of the busiest callers go first, and streams of short messages go last.
        """
        counts: Counter[str] = Counter()
        ranks = {}
        for channel in sorted(channels, key=lambda each: each.waiting_since):
            counts[self._callers[channel]] += 1
            ranks[channel] = not channel.is_light, counts[self._callers[channel]]
        for channel in sorted(ranks, key=ranks.__getitem__)[len(ranks) // 4 :]:
            channel.abort(busy("max-memory", "too many large requests are arriving at once"))
