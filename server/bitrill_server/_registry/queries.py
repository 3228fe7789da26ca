"""Runs the database's blocking queries for the event loop, and knows whether it answers."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from bitrill_daemon.logs import log
from bitrill_server._errors import RegistryDown

Result = TypeVar("Result")

QUERY_SECONDS = 10
_READERS = 3
_RETRY_SECONDS = 1


class Queries:
    def __init__(self) -> None:
        self.is_up = True
        self._readers = ThreadPoolExecutor(_READERS, "registry")
        self._writer = ThreadPoolExecutor(1, "registry")  # waiting for the lock blocks no reader
        self._next_try = 0.0
        self._known_since = 0.0  # when the query that last set `is_up` began

    def take_a_try(self, seconds: float) -> bool:
        """Whether this caller may query the database. While it is down, one at a time may."""
        if not self.is_up:
            if time.monotonic() < self._next_try:
                return False
            self._next_try = time.monotonic() + seconds
        return True

    async def read(self, query: Callable[[], Result], seconds: float = QUERY_SECONDS) -> Result:
        return await self._wait(self._readers.submit(query), seconds)

    async def write(self, change: Callable[[], Result], seconds: float = QUERY_SECONDS) -> Result:
        return await self._wait(self._writer.submit(change), seconds)

    async def _wait(self, query: Future[Result], seconds: float) -> Result:
        began = time.monotonic()
        try:
            async with asyncio.timeout(seconds):
                result = await asyncio.wrap_future(query)
        except TimeoutError:
            cause = f"no answer in {seconds} s"
        except RegistryDown as error:
            cause = error.cause
        else:
            self._note(began, None)
            return result
        self._note(began, cause)
        raise RegistryDown(cause)

    def _note(self, began: float, failure: str | None) -> None:
        """Record a query's outcome, unless a newer query has already finished.

        A query from before a failover may fail long after later ones have been answered.
        """
        if began < self._known_since:
            return
        if failure is not None:
            self._next_try = time.monotonic() + _RETRY_SECONDS
            if self.is_up:
                log(logging.ERROR, "registry-down", cause=failure)
        elif not self.is_up:
            log(logging.WARNING, "registry-up")
        self.is_up, self._known_since = failure is None, began
