"""Holds the process to the budget where reservations cannot see.

Freed memory stays resident until it is asked back. And gRPC takes in a whole request before it
says that one is coming, so many streams that send large ones at once can pass any budget.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from bitrill_server._calls.call import Call
from bitrill_server._calls.resources import Resources
from bitrill_server._capacity.allocator import resident_size, return_free_pages
from bitrill_server._errors import busy

_BUSY_TICK_SECONDS = 0.01
_QUIET_TICK_SECONDS = 0.2
_TRIM_SECONDS = 5.0
_LEAST_BURST = 16 << 20  # more than code that is loaded late


async def guard_memory(resources: Resources, calls: Collection[Call[Any]]) -> None:
    settings, start = resources.settings, resident_size()
    budget, burst = settings.max_memory, max(settings.max_memory // 8, _LEAST_BURST)
    least = 0  # the growth, at its lowest since the last trim
    usual_unseen, trim_time = 0, 0.0  # threads and connections are in no reservation either
    while True:
        could_fill = len(calls) * 2 * settings.max_message_size + least > budget // 2
        await asyncio.sleep(_BUSY_TICK_SECONDS if calls and could_fill else _QUIET_TICK_SECONDS)
        growth = resident_size() - start
        least = min(least, growth)
        alarm, is_due = max(budget // 2, least + budget // 32), time.monotonic() > trim_time
        if growth > alarm or is_due:
            return_free_pages()  # a thread would not help: meanwhile every malloc waits
            least = resident_size() - start
            unseen = max(least - resources.memory_in_use(), 0)
            if least > alarm and unseen > usual_unseen + burst:
                _shed(calls)
            if is_due:
                usual_unseen, trim_time = unseen, time.monotonic() + _TRIM_SECONDS


def _shed(calls: Collection[Call[Any]]) -> None:
    """Which calls are receiving is unknown, so end half of the likeliest.

    Those are of the caller who has most calls that wait for a request, and were active last.
    """
    by_caller: dict[object, list[Call[Any]]] = defaultdict(list)
    for call in calls:
        if call.channel.is_reading and call.interruption is None:
            by_caller[call.share].append(call)
    waiting = max(by_caller.values(), key=len, default=[])
    waiting.sort(key=lambda call: -call.channel.waiting_since)
    for call in waiting[: len(waiting) // 2]:
        call.abort(busy("max-memory", "too many large requests are arriving at once"))
