"""What the code that both clients share needs from a connection.

That code is written once, as coroutines. Over a blocking link they never suspend, so `complete`
runs them without an event loop.
"""

from collections.abc import AsyncIterable, Callable, Coroutine, Iterable
from typing import Any, Protocol, TypeVar

import grpc
from grpc_health.v1.health_pb2_grpc import HealthStub

from bitrill_client._transport.exchange import Exchange
from bitrill_client._transport.outbox import Bytes
from bitrill_proto.v1.codebooks_pb2_grpc import CodebookServiceStub
from bitrill_proto.v1.compression_pb2_grpc import CompressionServiceStub

Result = TypeVar("Result")
Source = Iterable[Bytes] | AsyncIterable[Bytes]


class Link(Protocol):
    async def call(self, method: str, request: Any) -> Any:
        """The response to one request, or the list of them if the method streams."""

    async def upload(self, exchange: Exchange[Result], source: Any) -> Result:
        """The one item of an exchange, fed from a source that this link can read."""

    async def offload(self, work: Callable[..., Result], *args: Any) -> Result:
        """Do work that would hold up an event loop."""


def complete(coroutine: Coroutine[Any, Any, Result]) -> Result:
    try:
        coroutine.send(None)
    except StopIteration as stop:
        result: Result = stop.value
        return result
    raise RuntimeError("a coroutine suspended over a blocking link")


def methods_of(channel: grpc.Channel | grpc.aio.Channel) -> dict[str, Any]:
    stubs: tuple[Any, ...] = (CompressionServiceStub, CodebookServiceStub, HealthStub)
    return {name: method for stub in stubs for name, method in vars(stub(channel)).items()}
