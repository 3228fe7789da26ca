"""What the code that both clients share needs from a connection.

That code is written once, as coroutines. Over a blocking link they never suspend, so `complete`
runs them without an event loop.
"""

from collections.abc import AsyncIterable, Callable, Coroutine, Iterable
from types import ModuleType
from typing import Any, Protocol, TypeVar

from grpc_health.v1.health_pb2_grpc import HealthStub

from bitrill import BitrillError
from bitrill_client._transport import forks
from bitrill_client._transport.endpoint import Endpoint
from bitrill_client._transport.exchange import CODING_STREAMS, Exchange
from bitrill_client._transport.outbox import Bytes
from bitrill_proto.v1 import compression_pb2
from bitrill_proto.v1.classes_pb2_grpc import ClassServiceStub
from bitrill_proto.v1.codebooks_pb2_grpc import CodebookServiceStub
from bitrill_proto.v1.compression_pb2_grpc import CompressionServiceStub

Result = TypeVar("Result")
Source = Iterable[Bytes] | AsyncIterable[Bytes]
Witness = Callable[[BitrillError | None], None]


class Link(Protocol):
    witness: Witness  # sees each error from the server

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


class Connection:
    """A channel of `grpc` or `grpc.aio`, which the first call of each process opens."""

    def __init__(self, endpoint: Endpoint, api: ModuleType) -> None:
        self._endpoint = endpoint
        self._api = api
        self._process: object = None
        self._channel: Any = None
        self._methods: dict[str, Any] = {}

    @property
    def is_open(self) -> bool:
        return self._process is forks.current

    def method(self, name: str) -> Any:
        with forks.current.gate:
            self._endpoint.check_open()
            if not self.is_open:
                self._open()
            return self._methods[name]

    def close(self) -> Any:
        """Refuse further calls. Returns the channel, if this process has one to close."""
        with forks.current.gate:
            self._endpoint.close()
            if not self.is_open:
                return None
            # An asyncio channel keeps gRPC's poller running until it is freed, even if closed.
            channel, self._channel, self._methods, self._process = self._channel, None, {}, None
            return channel

    def _open(self) -> None:
        forks.before_connecting()
        self._channel = channel = self._endpoint.open_channel(self._api)
        forks.current.track(channel)
        stubs: tuple[Any, ...] = (
            CompressionServiceStub,
            CodebookServiceStub,
            ClassServiceStub,
            HealthStub,
        )
        self._methods = {name: call for stub in stubs for name, call in vars(stub(channel)).items()}
        for name in CODING_STREAMS:
            parse = getattr(compression_pb2, f"{name}Response").FromString
            path = f"/bitrill.v1.CompressionService/{name}"
            self._methods[name] = channel.stream_stream(path, _encoded, parse)
        self._process = forks.current


def _encoded(request: Any) -> Any:
    return request if type(request) is bytes else request.SerializeToString()
