"""Reads files again when they change.

Their contents are compared, through any links, once a second. That sees a write in place, a rename
and Kubernetes' swap of a folder alike, on any file system.
"""

import asyncio
import logging
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

from bitrill._engine import read_small_file
from bitrill_daemon.errors import StartError
from bitrill_daemon.logs import log

Value = TypeVar("Value")

_POLL_SECONDS = 1.0


class Reloader(Generic[Value]):
    """Keeps the value that `load` reads from some files. `load` is passed the previous value.

    If a reload raises StartError, the old value stays, and the reload is tried again each second.
    """

    def __init__(
        self, name: str, paths: Sequence[Path], load: Callable[[Value | None], Value]
    ) -> None:
        self.name = name
        self.failures = 0
        self.problem: str | None = None
        self._load = load
        self._paths = [path for path in paths if os.path.isfile(path)]
        self._can_be_read_again = self._paths == list(paths)  # false for a pipe
        self._asked = asyncio.Event()
        self._in_force = self._contents()
        self.value = load(None)

    def ask(self) -> None:
        self._asked.set()

    async def run(self, on_reload: Callable[[], None]) -> None:
        seen = self._in_force
        while self._can_be_read_again:
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._asked.wait()
            was_asked = self._asked.is_set()
            self._asked.clear()
            before, seen = seen, await asyncio.to_thread(self._contents)
            # Wait until two polls see the same contents, so that we do not load a half-written
            # file.
            is_due = seen == before and (seen != self._in_force or self.problem)
            if (was_asked or is_due) and await self._reload(seen, was_asked):
                on_reload()
                log(logging.INFO, "reloaded", files=self.name)

    async def _reload(self, seen: list[bytes | None], was_asked: bool) -> bool:
        try:
            value = await asyncio.to_thread(self._load, self.value)
        except StartError as error:
            if was_asked or str(error) != self.problem:
                self.failures += 1
                log(logging.ERROR, "reload-failed", files=self.name, cause=str(error))
            self.problem = str(error)
            return False
        if await asyncio.to_thread(self._contents) != seen:
            return False
        self.value, self._in_force, self.problem = value, seen, None
        return True

    def _contents(self) -> list[bytes | None]:
        return list(map(_content_of, self._paths))


def _content_of(path: Path) -> bytes | None:
    try:
        return read_small_file(path)
    except OSError:
        return None
