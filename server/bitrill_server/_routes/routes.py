"""The configured routes. The server connects to their upstreams and to nothing else."""

import asyncio
from collections.abc import Callable
from typing import Protocol

from bitrill_daemon.descriptors import allow_many_sockets
from bitrill_daemon.errors import StartError
from bitrill_daemon.tls_files import TlsFiles
from bitrill_proto._relay.messages import Answer, Request
from bitrill_proto._relay.traffic import Traffic
from bitrill_server._routes.targets import Target, parse_routes
from bitrill_server._settings.settings import Settings


class Upstream(Protocol):
    is_grpc: bool

    async def call(
        self, request: Request, body: bytes, timeout: float | None, hold: Callable[[int], None]
    ) -> Answer:
        """Send the request at most once, or raise Failed.

        `hold` is told the size of the answer's body as it grows, and raises if that is too much.
        """


class Routes:
    def __init__(self, settings: Settings) -> None:
        targets = parse_routes(settings.route or "")
        self.upstreams = {
            name: _upstream(name, target, settings.max_body_size)
            for name, target in targets.items()
        }
        self.traffic = {name: Traffic() for name in targets}
        self.draining = asyncio.Event()  # set when the server stops taking calls
        if targets:
            allow_many_sockets()


def _upstream(name: str, target: Target, max_body_size: int) -> Upstream:
    try:
        tls = TlsFiles(None, None, target.ca, is_server=False) if target.uses_tls else None
    except StartError as error:
        raise StartError(f"--route {name}: {error}") from None
    if target.is_grpc:
        from bitrill_server._routes.grpc_upstream import GrpcUpstream

        return GrpcUpstream(target, tls, max_body_size)
    # A server without such a route need not load aiohttp.
    from bitrill_server._routes.http_upstream import HttpUpstream

    return HttpUpstream(target, tls)
