"""Keeps the tokens and certificates current, and reports on them."""

import asyncio
import logging
from collections.abc import Collection, Iterator
from typing import Protocol

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from bitrill_daemon.grpc_tls import GrpcTls
from bitrill_daemon.logs import log
from bitrill_server._access.tokens import Caller, Tokens
from bitrill_server._errors import Refusal
from bitrill_server._settings.settings import Settings


class OpenCall(Protocol):
    caller: Caller

    def interrupt(self, reason: Refusal) -> None: ...


class Rotation(Collector):
    def __init__(self, settings: Settings) -> None:
        self.tokens = Tokens(settings.auth_file, require_scopes=settings.require_scopes)
        given = (settings.tls_cert, settings.tls_key, settings.tls_client_ca)
        self.tls = GrpcTls(*given) if any(given) else None
        self.credentials = self.tls.credentials if self.tls else None
        reloaders = (self.tokens.file, self.tls.files if self.tls else None)
        self._reloaders = [each for each in reloaders if each]

    def reload(self) -> None:
        for reloader in self._reloaders:
            reloader.ask()

    def start(self, open_calls: Collection[OpenCall]) -> list[asyncio.Task[None]]:
        chores = []
        if self.tokens.file:
            self._apply_tokens(open_calls)
            chores.append(self.tokens.file.run(lambda: self._apply_tokens(open_calls)))
        if self.tls:
            chores.append(self.tls.run())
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
            "bitrill_certificate_seconds_left",
            "Seconds until a certificate expires.",
            labels=["file"],
        )
        for reloader in self._reloaders:
            failures.add_metric([reloader.name], reloader.failures)
            is_ok.add_metric([reloader.name], reloader.problem is None)
        for setting, seconds in self.tls.seconds_left().items() if self.tls else ():
            left.add_metric([setting], seconds)
        yield from (failures, is_ok, left)

    def _apply_tokens(self, open_calls: Collection[OpenCall]) -> None:
        assert self.tokens.file
        for place in self.tokens.file.value.unscoped:
            detail = "this token has every scope: write the scopes that it needs after it"
            log(logging.WARNING, "unscoped-token", place=place, detail=detail)
        for place in self.tokens.file.value.after_semicolon:
            detail = "this token is still valid: only # starts a comment"
            log(logging.WARNING, "not-a-comment", place=place, detail=detail)
        for call in open_calls:
            try:
                self.tokens.check_again(call.caller)
            except Refusal as refusal:
                call.interrupt(refusal)
