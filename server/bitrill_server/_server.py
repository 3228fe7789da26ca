"""Starts the server, keeps it tidy, and stops it."""

import asyncio
import logging
import signal
from collections.abc import Callable
from typing import TYPE_CHECKING

import grpc
from grpc_health.v1 import health, health_pb2

from bitrill import __version__
from bitrill._engine import forget_codebooks, format_size
from bitrill_daemon.addresses import Address
from bitrill_daemon.errors import StartError
from bitrill_daemon.logs import log
from bitrill_daemon.metrics import serve_metrics
from bitrill_proto._transport import SERVER_KEEPALIVE_OPTIONS
from bitrill_server._access.address import check_address
from bitrill_server._access.rotation import Rotation
from bitrill_server._calls.dispatch import DRAIN_SECONDS, Dispatcher
from bitrill_server._calls.health import health_handlers
from bitrill_server._calls.resources import Resources
from bitrill_server._capacity.allocator import tune_allocator
from bitrill_server._capacity.memory import FLOW_WINDOW
from bitrill_server._registry.database import Database
from bitrill_server._rpcs.routes import ROUTES
from bitrill_server._settings.settings import Settings

if TYPE_CHECKING:
    from bitrill_server._http.listener import HttpListener

# How long a stopping server still answers probes, before it sends its clients elsewhere.
_NOTICE_SECONDS = 2.0
_SWEEP_SECONDS = 1.0


async def serve(settings: Settings) -> None:
    """Return after a clean shutdown, or raise StartError."""
    signals: list[int] = []
    signalled = asyncio.Event()

    def on_signal(number: int) -> None:
        signals.append(number)
        signalled.set()

    tune_allocator()
    server = _Server(settings)
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, on_signal, number)
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, server.rotation.reload)
    await server.start()
    await signalled.wait()
    await server.stop(hurry=lambda: len(signals) > 1)


class _Server:
    def __init__(self, settings: Settings) -> None:
        self.rotation = Rotation(settings)
        self._credentials = self.rotation.credentials
        addresses = filter(None, (settings.listen, settings.http_listen))
        self._is_exposed = max(check_address(address, settings) for address in addresses)
        if (settings.http_public or settings.http_allow_origin) and not settings.http_listen:
            raise StartError("--http-public and --http-allow-origin need --http-listen")
        self._settings = settings
        self._database = Database(settings.registry)
        self._database.migrate()
        self._resources = Resources(settings, self._database)
        self._resources.metrics.registry.register(self.rotation)
        self._dispatcher = Dispatcher(self._resources, self.rotation.tokens)
        self._health = health.aio.HealthServicer()
        self._grpc = grpc.aio.server(
            handlers=[
                *(self._dispatcher.handlers(*service) for service in ROUTES.items()),
                health_handlers(self._health, self._resources.guard),
            ],
            options=transport_options(settings),
        )
        self._chores: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        settings = self._settings
        address = self._bind()
        metrics_address = self._serve_metrics()
        await self._resources.registry.warm_up()
        for service in ROUTES:
            await self._health.set(service.full_name, health_pb2.HealthCheckResponse.SERVING)
        await self._grpc.start()
        self._http = await self._serve_http()
        self._chores += self.rotation.start(self._dispatcher.running)
        guard = self._resources.guard
        chores = self._drop_purged_codebooks(), guard.watch_growth(), guard.trim_regularly()
        self._chores += map(asyncio.create_task, chores)
        usage, learner = self._resources.usage, self._resources.learner
        self._chores += map(asyncio.create_task, (usage.flush_regularly(), learner.run()))
        if settings.idle_timeout:
            self._chores.append(asyncio.create_task(self._end_idle_calls(settings.idle_timeout)))
        if self._is_exposed and not self._credentials:
            log(logging.WARNING, "no-tls", detail="data and tokens cross the network in the clear")
        log(
            logging.INFO,
            "listening",
            address=str(address),
            http=str(self._http.address) if self._http else None,
            metrics=str(metrics_address) if metrics_address else None,
            version=__version__,
            registry=self._database.name,
            tls="mutual" if settings.tls_client_ca else "on" if self._credentials else "off",
            tokens="on" if settings.auth_file else "off",
            max_memory=format_size(settings.max_memory).replace(" ", ""),
            workers=settings.workers,
        )

    async def stop(self, hurry: Callable[[], bool]) -> None:
        settings, dispatcher = self._settings, self._dispatcher

        def is_quiet() -> bool:
            return hurry() or not dispatcher.running

        await self._health.enter_graceful_shutdown()
        log(logging.INFO, "stopping", open_calls=len(dispatcher.running))
        await _wait_until(hurry, settings.shutdown_delay)
        dispatcher.is_accepting = False
        self._resources.routes.draining.set()
        notice = min(_NOTICE_SECONDS, settings.shutdown_grace)
        await _wait_until(is_quiet, notice)
        if self._http:
            self._http.stop_accepting()
        # This closes the port and sends GOAWAY. The waits below end well within its time.
        closing = asyncio.create_task(self._grpc.stop(settings.shutdown_grace + 60))
        await _wait_until(is_quiet, settings.shutdown_grace - notice)
        interrupted = len(dispatcher.running)
        dispatcher.end_all_calls()
        await _wait_until(lambda: not dispatcher.unfinished, 2 * DRAIN_SECONDS)
        # The last statuses get a moment to leave. A health Watch never ends by itself.
        await self._grpc.stop(DRAIN_SECONDS / 2)
        await closing
        if self._http:
            await self._http.close()
        await self._resources.usage.flush_before_exit()
        for chore in self._chores:
            chore.cancel()
        log(logging.INFO, "stopped", interrupted_calls=interrupted)

    def _bind(self) -> Address:
        wanted = self._settings.listen
        try:
            if self._credentials:
                port = self._grpc.add_secure_port(str(wanted), self._credentials)
            else:
                port = self._grpc.add_insecure_port(str(wanted))
        except RuntimeError:
            raise StartError(f"cannot listen on {wanted}") from None
        return wanted._replace(port=port)

    async def _serve_http(self) -> "HttpListener | None":
        if (address := self._settings.http_listen) is None:
            return None
        # These take a quarter of a second to load, so only a server that needs them does.
        from bitrill_server._console.routes import console_routes
        from bitrill_server._http.api import Api
        from bitrill_server._http.listener import HttpListener

        tokens, tls = self.rotation.tokens, self.rotation.tls
        routes = [*Api().routes(), *console_routes(tokens)]
        listener = HttpListener(address, routes, self._resources, self._dispatcher, tokens)
        await listener.start(tls.context if tls else None)
        return listener

    def _serve_metrics(self) -> Address | None:
        wanted = self._settings.metrics_listen
        return serve_metrics(wanted, self._resources.metrics.registry) if wanted else None

    async def _end_idle_calls(self, timeout: float) -> None:
        while True:
            await asyncio.sleep(min(_SWEEP_SECONDS, timeout / 4))
            self._dispatcher.end_idle_calls(timeout)

    async def _drop_purged_codebooks(self) -> None:
        """Their streams end too: each holds the sample, and may write what nobody can open."""
        registry = self._resources.registry
        while True:
            await asyncio.sleep(_SWEEP_SECONDS)
            await registry.poll()
            forget_codebooks(registry.purged)
            self._resources.packed.forget(lambda item: item[0] in registry.purged)
            for call in self._dispatcher.running if registry.purged else ():
                for used in call.codebooks:
                    if used.id in registry.purged:
                        call.interrupt(used.purged_error())


def transport_options(settings: Settings) -> list[tuple[str, int]]:
    return [
        *SERVER_KEEPALIVE_OPTIONS,
        # With gRPC's default, a second server would share the port and take half of the clients.
        ("grpc.so_reuseport", 0),
        # Up to here a message reaches us, and its error can name the setting.
        ("grpc.max_receive_message_length", 2 * settings.max_message_size),
        ("grpc.http2.bdp_probe", 0),
        ("grpc.http2.lookahead_bytes", FLOW_WINDOW),
        # gRPC drops calls at random once 1,000 wait to be accepted, as they do in a burst.
        ("grpc.server.max_pending_requests", max(1000, 2 * settings.max_streams)),
        ("grpc.server.max_pending_requests_hard_limit", max(3000, 2 * settings.max_streams)),
    ]


async def _wait_until(condition: Callable[[], bool], seconds: float) -> None:
    loop = asyncio.get_running_loop()
    deadline = loop.time() + seconds
    while not condition() and loop.time() < deadline:
        await asyncio.sleep(0.02)
