"""Runs one end: accepts connections, logs those that fail, and stops on a signal."""

import asyncio
import os
import resource
import signal
import socket
import ssl
from logging import ERROR, INFO, WARNING
from typing import Any, NoReturn

from bitrill import BitrillError, LimitError
from bitrill_client._tunnel import tls
from bitrill_client._tunnel.ends import End, Exit, ProbeError
from bitrill_client._tunnel.metrics import Outcome
from bitrill_client._tunnel.wire import RefusedError
from bitrill_daemon.addresses import Address, address_of, listen
from bitrill_daemon.errors import cause_of, drop_frames
from bitrill_daemon.logs import flush_logs, log, origin_of

_SPARE_DESCRIPTORS = 64
_SECONDS_AFTER_A_FAILED_ACCEPT = 0.1
_SECONDS_BETWEEN_CHECKS = 1


def serve(end: End, address: Address, metrics_address: Address | None, grace: float) -> NoReturn:
    listener = listen(address)
    metrics_address = end.metrics.serve(metrics_address) if metrics_address else None
    try:
        asyncio.new_event_loop().run_until_complete(
            _Service(end, listener).run(metrics_address, grace)
        )
    finally:
        flush_logs()
    # A normal exit would wait for every thread, and one may be priming or looking up a name.
    # The system resets the connections that are left: see Socket.reset_on_close.
    os._exit(0)


class _Service:
    def __init__(self, end: End, listener: socket.socket) -> None:
        self._end, self._listener = end, listener
        self._connections: set[asyncio.Task[None]] = set()
        self._stop_signals = asyncio.Semaphore(0)

    async def run(self, metrics_address: Address | None, grace: float) -> None:
        loop, settings = asyncio.get_running_loop(), self._end.settings
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, self._stop_signals.release)
        loop.add_signal_handler(signal.SIGHUP, self._reload)
        self._make_room_for_sockets()
        self._warn_if_exposed()
        accepting = asyncio.create_task(self._accept())
        self._chores = [asyncio.create_task(self._check_sockets())]
        if settings.tls:
            self._chores.append(asyncio.create_task(settings.tls.run()))
        log(
            INFO,
            "listening",
            end=self._end.name,
            address=address_of(self._listener),
            to=settings.to,
            metrics=metrics_address,
        )
        await self._stop_signals.acquire()
        accepting.cancel()
        await asyncio.wait([accepting])
        self._listener.close()
        log(INFO, "stopping", connections=len(self._connections))
        await self._drain(grace)
        log(INFO, "stopped")

    async def _accept(self) -> None:
        while True:
            try:
                accepted, peer = await asyncio.get_running_loop().sock_accept(self._listener)
            except OSError as error:
                log(WARNING, "accept-failed", cause=cause_of(error))
                await asyncio.sleep(_SECONDS_AFTER_A_FAILED_ACCEPT)
                continue
            task = asyncio.create_task(self._carry(accepted, Address(*peer[:2])))
            self._connections.add(task)
            task.add_done_callback(self._connections.discard)
            await asyncio.sleep(0)

    async def _carry(self, accepted: socket.socket, peer: Address) -> None:
        outcome: Outcome = "finished"
        try:
            await self._end.carry(accepted)
        except Exception as error:
            outcome = _report(error, peer)
            drop_frames(error)
        self._end.metrics.outcomes[outcome] += 1

    async def _check_sockets(self) -> None:
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_CHECKS)
            for relay in self._end.relays:
                relay.check_sockets()

    async def _drain(self, grace: float) -> None:
        """Wait for open connections until the grace period ends, or a second signal arrives."""
        finished = asyncio.gather(*self._connections)
        hurried = asyncio.ensure_future(self._stop_signals.acquire())
        either: list[asyncio.Future[Any]] = [finished, hurried]
        await asyncio.wait(either, timeout=grace, return_when=asyncio.FIRST_COMPLETED)

    def _reload(self) -> None:
        if self._end.settings.tls:
            self._end.settings.tls.files.ask()

    def _make_room_for_sockets(self) -> None:
        # Each connection needs two sockets, and a third for a link that may still be closing.
        needed = 3 * self._end.settings.max_connections + _SPARE_DESCRIPTORS
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if soft != resource.RLIM_INFINITY and soft < needed:
            allowed = needed if hard == resource.RLIM_INFINITY else min(needed, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
            if allowed < needed:
                log(WARNING, "few-files", cause=f"--max-connections needs ulimit -n {needed}")

    def _warn_if_exposed(self) -> None:
        secured = self._end.settings.tls
        asks_who_calls = isinstance(self._end, Exit) and secured and secured.files.value.authorities
        if not (address_of(self._listener).is_loopback() or asks_who_calls):
            cause = f"whoever can reach this port can reach {self._end.settings.to}"
            log(WARNING, "exposed", cause=cause)


def _report(error: Exception, peer: Address) -> Outcome:
    """Log why a connection ended."""
    if isinstance(error, ProbeError):
        return "probe"
    if isinstance(error, LimitError | RefusedError | MemoryError):
        log(WARNING, "refused", peer=peer, cause=str(error) or "out of memory")
        return "refused"
    if isinstance(error, ssl.SSLError):
        log(WARNING, "reset", peer=peer, cause=tls.explain(error))
    elif isinstance(error, OSError):
        log(WARNING, "reset", peer=peer, cause=cause_of(error))
    elif isinstance(error, BitrillError):
        log(WARNING, "reset", peer=peer, cause=error)
    else:
        log(ERROR, "fault", peer=peer, fault=origin_of(error))
    return "reset"
