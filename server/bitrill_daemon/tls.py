"""TLS for a long-running program. It reloads its files, and warns before they expire."""

import asyncio
import logging
import ssl
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from bitrill_daemon.logs import log
from bitrill_daemon.reloading import Reloader
from bitrill_daemon.tls_files import TlsFiles

_DAY = 86400
_WARNING_DAYS = 14


class Tls:
    """Each new connection gets the files that were last read, as long as `run` runs.

    `prepare` sees each new set of files first. It may adjust their context, or raise StartError.
    """

    def __init__(
        self,
        cert: Path | None,
        key: Path | None,
        ca: Path | None,
        *,
        is_server: bool = True,
        prepare: Callable[[TlsFiles], None] = lambda _: None,
    ) -> None:
        def load(_earlier: TlsFiles | None) -> TlsFiles:
            files = TlsFiles(cert, key, ca, is_server=is_server)
            prepare(files)
            return files

        self.files = Reloader("tls", [path for path in (cert, key, ca) if path], load)
        self.context = _FollowingContext(
            ssl.PROTOCOL_TLS_SERVER if is_server else ssl.PROTOCOL_TLS_CLIENT
        )
        self.context.files = self.files

    async def run(self) -> None:
        await asyncio.gather(self.files.run(self._warn_of_expiry), self._warn_daily())

    def seconds_left(self) -> dict[str, float]:
        """Return the seconds until each file expires, keyed by the name of its flag."""
        now = datetime.now(UTC)
        return {flag: (end - now).total_seconds() for flag, end in self.files.value.ends.items()}

    def _warn_of_expiry(self) -> None:
        for flag, seconds in self.seconds_left().items():
            if (days := seconds / _DAY) < _WARNING_DAYS:
                level = logging.WARNING if days > 0 else logging.ERROR
                end = self.files.value.ends[flag].isoformat()
                log(level, "certificate-ending", file=flag, ends=end, days_left=round(days, 1))

    async def _warn_daily(self) -> None:
        while True:
            self._warn_of_expiry()
            await asyncio.sleep(_DAY)


class _FollowingContext(ssl.SSLContext):
    """For asyncio, which keeps one context for a listener and calls this for each connection."""

    files: Reloader[TlsFiles]

    def wrap_bio(self, *arguments: Any, **keywords: Any) -> ssl.SSLObject:
        return self.files.value.context.wrap_bio(*arguments, **keywords)
