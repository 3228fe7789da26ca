"""Runs a relay: starts its listeners and links, and stops them on a signal."""

import asyncio
import gc
import logging
import signal
import socket
from collections.abc import Sequence
from contextlib import ExitStack

from prometheus_client import CollectorRegistry, Gauge, ProcessCollector

from bitrill._engine import format_size
from bitrill_client._relay.grpc_listener import GrpcListener
from bitrill_client._relay.http_listener import HttpListener
from bitrill_client._relay.memory import Budget
from bitrill_client._relay.route import Route
from bitrill_client._relay.settings import Settings
from bitrill_daemon.addresses import Address, address_of, listen
from bitrill_daemon.descriptors import allow_many_sockets
from bitrill_daemon.errors import StartError
from bitrill_daemon.logs import log
from bitrill_daemon.metrics import serve_metrics
from bitrill_proto._relay.traffic import TrafficCollector
from bitrill_proto._relay.wire import MAX_MODELS

_MODELS_PART = 4  # a link gets several models only while all fit in this part of the memory
_LEAST_FOR_REQUESTS = 4 << 20
_POLL_SECONDS = 0.02
_LAST_ANSWERS_SECONDS = 0.5


def serve(settings: Settings) -> None:
    allow_many_sockets()
    with ExitStack() as stack:
        sockets = [stack.enter_context(listen(each.address)) for each in settings.listeners]
        gc.freeze()  # a full collection over all that was imported would stall every request
        asyncio.run(_run(settings, sockets))


async def _run(settings: Settings, sockets: Sequence[socket.socket]) -> None:
    loop, stop_signals = asyncio.get_running_loop(), asyncio.Queue[int]()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stop_signals.put_nowait, number)
    loop.add_signal_handler(signal.SIGHUP, lambda: None)  # files are read when they are needed

    is_grpc = {each.route: each.is_grpc for each in settings.listeners}
    models, room = _divide_memory(settings, len(is_grpc))
    budget = Budget(room, is_grpc)
    routes = {name: Route(settings, name, is_grpc[name], models, budget) for name in is_grpc}
    metrics = _serve_metrics(settings.metrics_listen, routes, budget)
    servers, shown = [], []
    for each, bound in zip(settings.listeners, sockets, strict=True):
        kind = GrpcListener if each.is_grpc else HttpListener
        servers.append(await kind(routes[each.route]).start(bound))
        shown.append((each.is_grpc, f"{address_of(bound)}={each.route}"))
        if not address_of(bound).is_loopback():
            cause = f"whoever can reach {address_of(bound)} can reach route {each.route}"
            log(logging.WARNING, "exposed", cause=cause)
    http, grpc = (",".join(text for kind, text in shown if kind == which) for which in (0, 1))
    log(logging.INFO, "listening", http=http or None, grpc=grpc or None, metrics=metrics)

    await stop_signals.get()
    for server in servers:
        server.close()
    await _stop(list(routes.values()), settings.shutdown_grace, stop_signals)


def _divide_memory(settings: Settings, routes: int) -> tuple[int, int]:
    """The models for each link, and the memory that is left for requests."""
    one_each = routes * max(settings.coder.memory(settings.options), 1)
    models = max(min(settings.max_memory // _MODELS_PART // one_each, MAX_MODELS), 1)
    if (room := settings.max_memory - models * one_each) < _LEAST_FOR_REQUESTS:
        least = format_size(one_each + _LEAST_FOR_REQUESTS)
        raise StartError(f"--max-memory must be at least {least} for these routes and this coder")
    return models, room


def _serve_metrics(
    address: Address | None, routes: dict[str, Route], budget: Budget
) -> Address | None:
    if address is None:
        return None
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(TrafficCollector({name: route.traffic for name, route in routes.items()}))
    memory = Gauge("bitrill_relay_memory_bytes", "Memory reserved for requests.", registry=registry)
    memory.set_function(lambda: budget.used)
    return serve_metrics(address, registry)


async def _stop(routes: list[Route], grace: float, signals: asyncio.Queue[int]) -> None:
    """Wait for open requests until the grace period ends, or a second signal arrives."""
    clock = asyncio.get_running_loop().time

    def open_requests() -> int:
        return sum(route.traffic.open_requests for route in routes)

    for route in routes:
        route.is_accepting = False
    log(logging.INFO, "stopping", open_requests=open_requests())
    end = clock() + grace
    while open_requests() and signals.empty() and clock() < end:
        await asyncio.sleep(_POLL_SECONDS)
    interrupted = open_requests()
    await asyncio.gather(*(route.connector.close(_LAST_ANSWERS_SECONDS) for route in routes))
    end = clock() + _LAST_ANSWERS_SECONDS
    while open_requests() and clock() < end:
        await asyncio.sleep(_POLL_SECONDS)
    log(logging.INFO, "stopped", interrupted_requests=interrupted)
