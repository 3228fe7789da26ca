"""Runs the database's blocking queries for the event loop, and knows whether it answers."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from bitrill_server._errors import RegistryDown
from bitrill_server._telemetry.logs import log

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

    def take_a_try(self, seconds: float) -> bool:
        """While the database is down, one caller tries it, and the others do not wait for it."""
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
        try:
            async with asyncio.timeout(seconds):
                result = await asyncio.wrap_future(query)
        except TimeoutError:
            raise self._down(f"no answer in {seconds} s") from None
        except RegistryDown as error:
            raise self._down(error.cause) from None
        if not self.is_up:
            log(logging.WARNING, "registry-up")
        self.is_up = True
        return result

    def _down(self, cause: str) -> RegistryDown:
        if self.is_up:
            log(logging.ERROR, "registry-down", cause=cause)
        self.is_up, self._next_try = False, time.monotonic() + _RETRY_SECONDS
        return RegistryDown(cause)
