"""Decides where coding runs, so that heavy streams never hold up light ones.

Work comes in slices that stop at a deadline, each with an estimate of all that remains. The
cheapest runs on the event loop, since a trip to a thread would cost more. Light work has threads
of its own, and never queues behind bulk work, of which one block can take a fifth of a second.
Bulk slices take turns on one thread for each core.
"""

import asyncio
import random
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import open_kernel, primed_cache
from bitrill._coders.common.options import Value
from bitrill._coders.table import Coder

Result = TypeVar("Result")

INLINE_SECONDS = 0.0005
LIGHT_SECONDS = 0.005
BULK_SECONDS = 0.02
SECONDS_PER_CHUNK = 3e-6
USUAL_RATIO = 4  # of original to compressed size, where only the compressed is known

_LIGHT_THREADS_PER_WORKER = 4
_SECONDS_PER_MODEL_BYTE = 0.3e-9
_TRIAL_SIZE = 8192


class Workers:
    def __init__(self, count: int) -> None:
        self._light = ThreadPoolExecutor(count * _LIGHT_THREADS_PER_WORKER, "light")
        self._bulk = ThreadPoolExecutor(count, "bulk")
        self._paces: dict[str, float] = {}

    async def pace(self, coder: Coder) -> float:
        """Seconds a byte, measured on this machine when the coder is first used."""
        if coder.name not in self._paces:
            pace, _ = await self.run(LIGHT_SECONDS, lambda _: _measure(coder), inline=False)
            self._paces[coder.name] = pace
        return self._paces[coder.name]

    async def run(
        self, estimate: float, work: Callable[[float], Result], *, inline: bool = True
    ) -> tuple[Result, float]:
        """Give `work` its deadline on `time.perf_counter`. Return its result and CPU seconds."""
        if inline and estimate <= INLINE_SECONDS:
            return _timed(work, INLINE_SECONDS)
        if estimate <= LIGHT_SECONDS:
            job = self._light.submit(_timed, work, LIGHT_SECONDS)
        else:
            job = self._bulk.submit(_timed, work, BULK_SECONDS)
        try:
            return await asyncio.wrap_future(job)
        except asyncio.CancelledError:
            if not job.cancel():
                # The slice still uses its call's memory, which must not be handed out yet.
                await asyncio.gather(asyncio.wrap_future(job), return_exceptions=True)
            raise


def opening_seconds(
    coder: Coder, options: Mapping[str, Value], books: Iterable[Codebook], pace: float
) -> float:
    """What it may cost to get a model that is primed with any one of these codebooks."""
    unprimed = (book for book in books if not primed_cache.model(coder, options, book).is_ready)
    sample = max((book.sample_size for book in unprimed), default=0)
    priming = sample * pace if coder.primed_by == "sample" else 0
    return priming + coder.memory(options) * _SECONDS_PER_MODEL_BYTE


def _timed(work: Callable[[float], Result], seconds: float) -> tuple[Result, float]:
    started = time.thread_time()
    result = work(time.perf_counter() + seconds)
    return result, time.thread_time() - started


def _measure(coder: Coder) -> float:
    smallest = {option.name: option.values[0] for option in coder.options if option.is_size}
    table = Codebook.builtin("english") if coder.primed_by == "table" else None
    kernel = open_kernel(coder, coder.settle(smallest), table)
    trials = []
    for text in _trial_texts():
        started = time.thread_time()
        kernel.encode(text)
        trials.append(time.thread_time() - started)
    return max(min(trials) / _TRIAL_SIZE, 1e-9)  # a coarse clock may see no time pass


@cache
def _trial_texts() -> list[bytes]:
    choices, counts = random.Random(0).choices, Codebook.builtin("english").counts
    return [bytes(choices(range(256), counts, k=_TRIAL_SIZE)) for _ in range(2)]
