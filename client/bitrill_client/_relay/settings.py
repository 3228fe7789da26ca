"""What a relay is told at its start."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bitrill import Codebook
from bitrill._engine import Coder
from bitrill_client._transport.endpoint import Endpoint
from bitrill_daemon.addresses import Address

STALL_SECONDS = 30.0  # how long a sender may pause in the middle of a request or of its answer


class Listener(NamedTuple):
    address: Address
    route: str
    is_grpc: bool


@dataclass(frozen=True)
class Settings:
    listeners: Sequence[Listener]
    endpoint: Callable[[], Endpoint]  # reads the token and the TLS files afresh
    coder: Coder
    options: Mapping[str, int | str]
    codebook: Codebook | None
    max_body_size: int
    max_memory: int
    max_requests: int
    timeout: float | None
    shutdown_grace: float
    metrics_listen: Address | None
