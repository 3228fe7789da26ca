"""Threads whose time is shared between callers, however many jobs each of them has waiting."""

import heapq
import itertools
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from bitrill_daemon.threads import give_way

Result = TypeVar("Result")


def timed(work: Callable[[float], Result], seconds: float) -> tuple[Result, float]:
    """Give `work` its deadline on `time.perf_counter`. Return its result and CPU seconds."""
    started = time.thread_time()
    result = work(time.perf_counter() + seconds)
    return result, time.thread_time() - started


class Queue:
    """One caller's jobs in one lane."""

    def __init__(self) -> None:
        self.jobs: deque[Future[Any]] = deque()
        self.served = 0.0  # the seconds that it has had, on the lane's clock


class Lane:
    """A free thread serves the queue that has had the least time. Idling earns no credit."""

    def __init__(
        self, name: str, threads: int, slice_seconds: float, *, is_heavy: bool = False
    ) -> None:
        self._threads = ThreadPoolExecutor(threads, name, give_way if is_heavy else None)
        self._slice_seconds = slice_seconds
        self._ready: list[tuple[float, int, Queue]] = []  # a heap
        self._work: dict[Future[Any], Callable[[float], Any]] = {}
        self._arrivals = itertools.count()
        self._clock = 0.0
        self._lock = threading.Lock()

    def submit(self, queue: Queue, work: Callable[[float], Result]) -> Future[tuple[Result, float]]:
        job: Future[tuple[Result, float]] = Future()
        self._work[job] = work
        job.add_done_callback(self._work.pop)  # a cancelled job must not keep its model alive
        with self._lock:
            queue.jobs.append(job)
            if len(queue.jobs) == 1:
                self._line_up(queue)
        self._threads.submit(self._serve_one)
        return job

    def _line_up(self, queue: Queue) -> None:
        queue.served = max(queue.served, self._clock)
        heapq.heappush(self._ready, (queue.served, next(self._arrivals), queue))

    def _serve_one(self) -> None:
        with self._lock:
            self._clock, _, queue = heapq.heappop(self._ready)
            job = queue.jobs.popleft()
            is_wanted = job.set_running_or_notify_cancel()
            # Charged in advance, or one queue would take every thread that falls free meanwhile.
            queue.served += self._slice_seconds * is_wanted
            if queue.jobs:
                self._line_up(queue)
        if not is_wanted:
            return
        try:
            result, seconds = timed(self._work[job], self._slice_seconds)
        except BaseException as error:
            job.set_exception(error)
            del job  # the traceback has this frame, and a cycle would keep the work's model alive
        else:
            with self._lock:
                queue.served += seconds - self._slice_seconds
            job.set_result((result, seconds))
