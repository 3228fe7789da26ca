"""Adds up traffic in memory, and writes it to the database every few seconds."""

import asyncio
import logging
from collections import Counter
from contextlib import suppress

from bitrill_daemon.logs import log
from bitrill_server._errors import RegistryDown
from bitrill_server._registry import usage_rows
from bitrill_server._registry.registry import Registry
from bitrill_server._registry.usage_rows import Key, Tally, this_hour
from bitrill_server._tasks import in_background
from bitrill_server._telemetry.recent_usage import RecentUsage
from bitrill_server._telemetry.usage_metrics import UsageMetrics

_FLUSH_SECONDS = 2
# The rows, one for each class and version, that a replica may start in an hour.
_MOST_ROWS, _MOST_ROWS_BY_ONE_CALLER = 10_000, 1_000
_MOST_UNWRITTEN_ROWS = 2 * _MOST_ROWS  # while the database is down


class Usage:
    def __init__(self, registry: Registry) -> None:
        self.metrics = UsageMetrics()
        self.recent = RecentUsage()
        self._registry = registry
        self._unwritten: dict[Key, Tally] = {}
        self._flushing = asyncio.Lock()
        self._hour = 0
        self._started: set[Key] = set()  # this hour's rows
        self._started_by: Counter[str] = Counter()
        self._has_warned = False

    def add(self, identity: str, name: str, version: int, *figures: int) -> None:
        """Add messages, plain bytes and coded bytes. Past the limits on rows, they are dropped."""
        key = Key(name, this_hour(), version)
        if key not in self._unwritten:
            if not self._admit(identity, key):
                return
            self._unwritten[key] = Tally()
        self._unwritten[key].add(*figures)
        self.metrics.add(name, version, figures)
        messages, _, coded_bytes = figures
        self.recent.add(name, messages, coded_bytes)

    async def flush(self) -> None:
        """A write that fails may still have been committed, so its counts are not sent again."""
        async with self._flushing:
            if self._unwritten and self._registry.is_up:
                tallies, self._unwritten = self._unwritten, {}
                with suppress(RegistryDown):
                    write = self._registry.transact(lambda each: usage_rows.add(each, tallies))
                    await asyncio.shield(in_background(write))

    async def flush_regularly(self) -> None:
        while True:
            await asyncio.sleep(_FLUSH_SECONDS)
            await self.flush()

    async def flush_before_exit(self) -> None:
        """A database that hangs must not hold up the exit."""
        await asyncio.wait([asyncio.create_task(self.flush())], timeout=_FLUSH_SECONDS)

    def _admit(self, identity: str, key: Key) -> bool:
        if key.hour != self._hour:
            self._hour, self._has_warned = key.hour, False
            self._started.clear()
            self._started_by.clear()
        if len(self._unwritten) >= _MOST_UNWRITTEN_ROWS:
            return False
        if key in self._started:
            return True
        if (
            len(self._started) < _MOST_ROWS
            and self._started_by[identity] < _MOST_ROWS_BY_ONE_CALLER
        ):
            self._started.add(key)
            self._started_by[identity] += 1
            return True
        if not self._has_warned:
            self._has_warned = True
            log(logging.WARNING, "usage-dropped", detail="too many classes and versions this hour")
        return False
