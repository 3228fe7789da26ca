"""`key=value` lines on standard error, in the server's form. No connection waits for them."""

import json
import os
import queue
import re
import threading
from contextlib import suppress
from datetime import UTC, datetime
from typing import Self

_STDERR = 2
_MOST_WAITING = 1000
_SECONDS_TO_FINISH = 1
_NEEDS_NO_QUOTES = re.compile(r"[\w.:\[\]-]+", re.ASCII)


class Log:
    """If nobody reads the lines, the newest are dropped, and a later one says how many."""

    def __init__(self) -> None:
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._dropped = 0
        self._writer = threading.Thread(target=self._write, name="bitrill-log", daemon=True)

    def __enter__(self) -> Self:
        self._writer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._lines.put(None)
        self._writer.join(_SECONDS_TO_FINISH)

    def info(self, event: str, **fields: object) -> None:
        self._add(level="info", event=event, **fields)

    def warning(self, event: str, **fields: object) -> None:
        self._add(level="warning", event=event, **fields)

    def _add(self, **fields: object) -> None:
        if self._lines.qsize() >= _MOST_WAITING:
            self._dropped += 1
            return
        time = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        fields = {"time": time, **fields, "dropped_lines": self._dropped or None}
        self._dropped = 0
        shown = (f"{key}={_as_text(value)}" for key, value in fields.items() if value is not None)
        self._lines.put(" ".join(shown) + "\n")

    def _write(self) -> None:
        for line in iter(self._lines.get, None):
            with suppress(OSError):
                os.write(_STDERR, line.encode())


def _as_text(value: object) -> str:
    return str(value) if _NEEDS_NO_QUOTES.fullmatch(str(value)) else json.dumps(str(value))
