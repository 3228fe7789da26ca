"""Runs one end: accepts connections, logs those that fail, and stops on a signal."""

import asyncio
import resource
import signal
import socket
import ssl
from typing import Any

from bitrill import BitrillError, LimitError
from bitrill_client._tunnel import tls
from bitrill_client._tunnel.addresses import Address, address_of, cause_of, is_loopback, listen
from bitrill_client._tunnel.ends import End, Exit
from bitrill_client._tunnel.log import Log
from bitrill_client._tunnel.wire import RefusedError

_SPARE_DESCRIPTORS = 64
_SECONDS_AFTER_A_FAILED_ACCEPT = 0.1


def serve(end: End, address: Address, metrics_address: Address | None, grace: float) -> None:
    with listen(address) as listener, Log() as log:
        try:
            metrics_address = end.metrics.serve(metrics_address) if metrics_address else None
        except OSError as error:
            raise OSError(f"cannot listen on {metrics_address}: {cause_of(error)}") from None
        asyncio.run(_Service(end, listener, log).run(metrics_address, grace))


class _Service:
    def __init__(self, end: End, listener: socket.socket, log: Log) -> None:
        self._end, self._listener, self._log = end, listener, log
        self._connections: set[asyncio.Task[None]] = set()
        self._stop_signals = asyncio.Semaphore(0)

    async def run(self, metrics_address: Address | None, grace: float) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, self._stop_signals.release)
        loop.add_signal_handler(signal.SIGHUP, self._reload)
        self._make_room_for_sockets()
        self._warn_if_exposed()
        accepting = asyncio.create_task(self._accept())
        self._log.info(
            "listening",
            end=self._end.name,
            address=address_of(self._listener),
            to=self._end.settings.to,
            metrics=metrics_address,
        )
        await self._stop_signals.acquire()
        accepting.cancel()
        await asyncio.wait([accepting])
        self._listener.close()
        self._log.info("stopping", connections=len(self._connections))
        await self._drain(grace)
        self._log.info("stopped")

    async def _accept(self) -> None:
        while True:
            try:
                accepted, peer = await asyncio.get_running_loop().sock_accept(self._listener)
            except OSError as error:
                self._log.warning("accept_failed", cause=cause_of(error))
                await asyncio.sleep(_SECONDS_AFTER_A_FAILED_ACCEPT)
                continue
            task = asyncio.create_task(self._carry(accepted, Address(*peer[:2])))
            self._connections.add(task)
            task.add_done_callback(self._connections.discard)
            await asyncio.sleep(0)

    async def _carry(self, accepted: socket.socket, peer: Address) -> None:
        outcomes = self._end.metrics.outcomes
        try:
            await self._end.carry(accepted)
            outcomes["finished"] += 1
        except (LimitError, RefusedError, MemoryError) as error:
            outcomes["refused"] += 1
            self._log.warning("refused", peer=peer, cause=error)
        except (BitrillError, OSError) as error:
            outcomes["reset"] += 1
            self._log.warning("reset", peer=peer, cause=_cause(error))

    async def _drain(self, grace: float) -> None:
        """Open connections have until the grace is over, or until a second signal."""
        finished = asyncio.gather(*self._connections, return_exceptions=True)
        hurried = asyncio.ensure_future(self._stop_signals.acquire())
        either: list[asyncio.Future[Any]] = [finished, hurried]
        await asyncio.wait(either, timeout=grace, return_when=asyncio.FIRST_COMPLETED)
        for task in self._connections:
            task.cancel()
        await finished

    def _reload(self) -> None:
        try:
            self._end.load_tls()
            self._log.info("reloaded")
        except (BitrillError, OSError) as error:
            self._log.warning("reload_failed", cause=error)

    def _make_room_for_sockets(self) -> None:
        needed = 2 * self._end.settings.max_connections + _SPARE_DESCRIPTORS
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if soft != resource.RLIM_INFINITY and soft < needed:
            allowed = needed if hard == resource.RLIM_INFINITY else min(needed, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
            if allowed < needed:
                self._log.warning("few_files", cause=f"--max-connections needs ulimit -n {needed}")

    def _warn_if_exposed(self) -> None:
        files = self._end.settings.tls
        asks_who_calls = isinstance(self._end, Exit) and files and files.ca
        if not (is_loopback(self._listener) or asks_who_calls):
            cause = f"whoever can reach this port can reach {self._end.settings.to}"
            self._log.warning("exposed", cause=cause)


def _cause(error: BitrillError | OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return tls.explain(error)
    return cause_of(error) if isinstance(error, OSError) else str(error)
