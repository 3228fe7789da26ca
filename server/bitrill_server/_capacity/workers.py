"""Decides where coding runs, so that heavy calls never hold up light ones.

Work comes in slices that stop at a deadline, each with an estimate of all that remains. The
cheapest runs on the event loop, since a trip to a thread would cost more. The rest runs in one of
three lanes, so that light work never queues behind a block of a slow coder, which can take a fifth
of a second: one for light work, one for work that looks light but may hold such a block, and one
for bulk work.
"""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable
from typing import TypeVar

from bitrill._engine import slices
from bitrill_server._capacity.lanes import Lane, Queue, timed

Result = TypeVar("Result")

INLINE_SECONDS = 0.0005
LIGHT_SECONDS = 0.005
BULK_SECONDS = 0.02
_FREE_TURNS = 4


class Workers:
    def __init__(self, count: int) -> None:
        self._light = Lane("light", max(count, 2), LIGHT_SECONDS)
        self._unsure = Lane("unsure", max(count, 2), LIGHT_SECONDS, is_heavy=True)
        self._bulk = Lane("bulk", count, BULK_SECONDS, is_heavy=True)

    def lane_for(self, cost: slices.Cost) -> Lane | None:
        """None is the event loop."""
        if cost.likely > LIGHT_SECONDS:
            return self._bulk
        if cost.longest_step > BULK_SECONDS:
            return self._unsure
        if cost.likely > INLINE_SECONDS or cost.longest_step > 2 * LIGHT_SECONDS:
            return self._light
        return None


class CallerWork:
    """Submits one caller's work to the workers.

    After a few free turns, it starts only one slice per iteration of the event loop. However many
    streams the caller has, iterations then stay short for everyone else.
    """

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._queues: defaultdict[Lane, Queue] = defaultdict(Queue)
        self._turns = _FREE_TURNS
        self._waiting: deque[asyncio.Future[None]] = deque()

    async def run(self, work: Callable[[float], Result], cost: slices.Cost) -> tuple[Result, float]:
        """Give `work` its deadline on `time.perf_counter`. Return its result and CPU seconds."""
        if self._turns:
            self._turns -= 1
        else:
            await self._wait_for_turn()
        lane = self._workers.lane_for(cost)
        if lane is None:
            return timed(work, 2 * INLINE_SECONDS)  # a second slice would cost a second response
        job = lane.submit(self._queues[lane], work)
        try:
            return await asyncio.wrap_future(job)
        except asyncio.CancelledError:
            if not job.cancel():
                # The slice still uses its call's memory, which must not be handed out yet.
                await asyncio.gather(asyncio.wrap_future(job), return_exceptions=True)
            raise

    def _wait_for_turn(self) -> asyncio.Future[None]:
        loop = asyncio.get_running_loop()
        if not self._waiting:
            loop.call_soon(self._start_round)
        self._waiting.append(loop.create_future())
        return self._waiting[-1]

    def _start_round(self) -> None:
        while self._waiting:
            turn = self._waiting.popleft()
            if not turn.cancelled():
                turn.set_result(None)
                break
        if self._waiting:
            asyncio.get_running_loop().call_soon(self._start_round)
        else:
            self._turns = _FREE_TURNS
