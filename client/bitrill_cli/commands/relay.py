"""`bitrill relay`"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import click

from bitrill import Codebook, OptionError
from bitrill._engine import (
    DEFAULT_CODER,
    Coder,
    builtin_codebooks,
    coder_named,
    naming,
    normalise,
    quote,
)
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.coding import codebooks
from bitrill_cli.console.failures import Failure
from bitrill_daemon.addresses import Address
from bitrill_proto._relay.names import route_name
from bitrill_proto._relay.wire import MAX_REQUESTS

if TYPE_CHECKING:
    from bitrill_client._relay.settings import Listener


def _address(text: str) -> Address:
    try:
        return Address.parse(text)
    except OptionError as error:
        raise click.BadParameter(str(error)) from None


def _address_and_route(text: str) -> tuple[Address, str]:
    address, equals, route = text.partition("=")
    if not equals:
        raise click.BadParameter(f"{quote(text)} names no route: write it like 14317=otlp")
    try:
        return _address(address), route_name(route)
    except OptionError as error:
        raise click.BadParameter(str(error)) from None


def _listener_flag(name: str, what: str) -> flags.Flag:
    return click.option(
        name,
        multiple=True,
        type=_address_and_route,
        metavar="[HOST:]PORT=ROUTE",
        help=f"Accept {what} at this address, and send them to this route of the server."
        " Repeatable.",
    )


@click.command(cls=flags.CommandWithCoders)
@_listener_flag("--http", "HTTP requests")
@_listener_flag("--grpc", "unary gRPC calls")
@flags.coder
@flags.coder_options
@click.option("--codebook", metavar="CLASS|FILE|ID", help="Start each model from this codebook.")
@click.option(
    "--max-body-size",
    type=flags.size,
    default="64MiB",
    metavar="SIZE",
    help="Refuse a body that is larger after decompression. Default: 64 MiB.",
)
@click.option(
    "--max-requests",
    type=click.IntRange(1, MAX_REQUESTS),
    default=MAX_REQUESTS,
    metavar="N",
    help=f"The maximum number of requests in flight on each route. Default: {MAX_REQUESTS}.",
)
@click.option(
    "--max-memory",
    type=flags.size,
    default="512MiB",
    metavar="SIZE",
    help="The memory limit for all models and requests. Default: 512 MiB.",
)
@click.option(
    "--shutdown-grace",
    type=flags.seconds_or_zero,
    default="10",
    metavar="TIME",
    help="How long open requests may continue after SIGTERM. Default: 10s.",
)
@click.option(
    "--metrics-listen", type=_address, metavar="[HOST:]PORT", help="Serve Prometheus metrics here."
)
@click.option(
    "--log-format",
    type=flags.Word("log format", "text", "json"),
    default="text",
    metavar="text|json",
    help="The format of log lines. Default: text.",
)
@connection_flags
def relay(
    http: tuple[tuple[Address, str], ...],
    grpc: tuple[tuple[Address, str], ...],
    coder: str | None,
    options: dict[str, str],
    codebook: str | None,
    max_body_size: int,
    max_requests: int,
    max_memory: int,
    shutdown_grace: float,
    metrics_listen: Address | None,
    log_format: str,
    connection: Connection,
) -> None:
    """Carry HTTP and gRPC requests to a server, compressed.

    Senders use the relay's ports instead of their backend. The server passes each request to the
    upstream that its --route names, and the sender gets that upstream's answer. gRPC calls must be
    unary. HOST is loopback if you leave it out.
    """
    # gRPC's own log would add lines to ours. It reads this setting when it is imported.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from bitrill_client._relay.service import serve
    from bitrill_client._relay.settings import Settings
    from bitrill_daemon.logs import configure_logs, flush_logs

    connection.endpoint()  # a missing server, token file or certificate stops the start
    chosen = coder_named(coder or DEFAULT_CODER)
    settings = Settings(
        listeners=list(_listeners(http, grpc)),
        endpoint=connection.endpoint,
        coder=chosen,
        options=chosen.settle(options),
        codebook=_codebook(codebook, chosen, connection),
        max_body_size=max_body_size,
        max_memory=max_memory,
        max_requests=max_requests,
        timeout=connection.timeout,
        shutdown_grace=shutdown_grace,
        metrics_listen=metrics_listen,
    )
    configure_logs(log_format, "info")
    try:
        serve(settings)
    finally:
        flush_logs()


def _listeners(
    http: Iterable[tuple[Address, str]], grpc: Iterable[tuple[Address, str]]
) -> Iterator[Listener]:
    from bitrill_client._relay.settings import Listener

    if not http and not grpc:
        raise Failure("give --http PORT=ROUTE or --grpc PORT=ROUTE")
    if both := {route for _, route in http} & {route for _, route in grpc}:
        raise Failure(
            f"route {min(both)} is given to --http and --grpc, but a route uses one protocol"
        )
    yield from (Listener(*each, is_grpc=False) for each in http)
    yield from (Listener(*each, is_grpc=True) for each in grpc)


def _codebook(given: str | None, coder: Coder, connection: Connection) -> Codebook | None:
    if given is None:
        return builtin_codebooks()[0] if coder.primed_by == "table" else None
    if coder.primed_by is None:
        raise Failure(f"coder {coder.name} takes no codebook")
    if normalise(given) == naming.AUTO:
        raise Failure(
            "a relay must choose its codebook before any data arrives, so auto cannot work:"
            " give a class"
        )
    codebook = codebooks.resolve(given, connection, for_new_data=True)
    codebooks.warn_if_useless(given, coder, codebook.sample_size)
    return codebook
