"""Keeps the tokens and certificates current, and reports on them."""

import asyncio
import logging
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from typing import Protocol

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from bitrill_server._access.tls import Tls
from bitrill_server._access.tokens import Caller, Tokens
from bitrill_server._errors import Refusal
from bitrill_server._settings.settings import Settings
from bitrill_server._telemetry.logs import log

_DAY = 86400
_WARNING_DAYS = 14


class OpenCall(Protocol):
    caller: Caller

    def interrupt(self, reason: Refusal) -> None: ...


class Rotation(Collector):
    def __init__(self, settings: Settings) -> None:
        self.tokens = Tokens(settings.auth_file)
        given = (settings.tls_cert, settings.tls_key, settings.tls_client_ca)
        paths = [path for path in given if path]
        self._tls = Tls(settings, paths) if paths else None
        self.credentials = self._tls.credentials if self._tls else None
        reloaders = (self.tokens.file, self._tls.files if self._tls else None)
        self._reloaders = [each for each in reloaders if each]

    def reload(self) -> None:
        for reloader in self._reloaders:
            reloader.ask()

    def start(self, open_calls: Collection[OpenCall]) -> list[asyncio.Task[None]]:
        chores = []
        if self.tokens.file:
            self._apply_tokens(open_calls)
            chores.append(self.tokens.file.run(lambda: self._apply_tokens(open_calls)))
        if self._tls:
            chores += [self._tls.files.run(self._warn_of_ends), self._warn_daily()]
        return list(map(asyncio.create_task, chores))

    def collect(self) -> Iterator[Metric]:
        """Runs on the thread of a scrape."""
        failures = CounterMetricFamily(
            "bitrill_reload_failures", "Changed files that could not be used.", labels=["files"]
        )
        is_ok = GaugeMetricFamily(
            "bitrill_reload_ok", "Whether the latest reload succeeded.", labels=["files"]
        )
        left = GaugeMetricFamily(
            "bitrill_certificate_seconds_left", "Until a certificate expires.", labels=["file"]
        )
        for reloader in self._reloaders:
            failures.add_metric([reloader.name], reloader.failures)
            is_ok.add_metric([reloader.name], reloader.problem is None)
        for setting, end in self._ends():
            left.add_metric([setting], _seconds_until(end))
        yield from (failures, is_ok, left)

    def _apply_tokens(self, open_calls: Collection[OpenCall]) -> None:
        for place in self.tokens.file.value.guessable if self.tokens.file else ():
            log(logging.WARNING, "guessable-token", place=place)
        for call in open_calls:
            try:
                self.tokens.check_again(call.caller)
            except Refusal as refusal:
                call.interrupt(refusal)

    def _ends(self) -> Collection[tuple[str, datetime]]:
        return self._tls.files.value.ends.items() if self._tls else ()

    def _warn_of_ends(self) -> None:
        for setting, end in self._ends():
            days = _seconds_until(end) / _DAY
            if days < _WARNING_DAYS:
                level = logging.WARNING if days > 0 else logging.ERROR
                left = round(days, 1)
                log(level, "certificate-ending", file=setting, ends=end.isoformat(), days_left=left)

    async def _warn_daily(self) -> None:
        while True:
            self._warn_of_ends()
            await asyncio.sleep(_DAY)


def _seconds_until(end: datetime) -> float:
    return (end - datetime.now(UTC)).total_seconds()
