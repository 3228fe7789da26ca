"""Serializers, which call the user's own serializer and then compress with a following codec."""

import asyncio
from collections.abc import Generator
from inspect import iscoroutine
from typing import TYPE_CHECKING, Any, Self

from bitrill import OptionError
from bitrill._engine import DEFAULT_CODER
from bitrill_client._async_client import AsyncClient
from bitrill_client._client import Client
from bitrill_client._codebooks.following.codec import (
    DEFAULT_REFRESH_INTERVAL,
    FollowingCodec,
    started,
)
from bitrill_client.kafka._libraries import (
    Context,
    Turns,
    Wrapper,
    confluent_base,
    from_kafka_python,
    register_with_kafka_python,
)
from bitrill_client.kafka._marks import add_mark

if TYPE_CHECKING:
    from confluent_kafka.serialization import Serializer
else:
    Serializer = confluent_base("Serializer")


class _Serializing(Wrapper):
    def __init__(
        self,
        client: Client | AsyncClient,
        codebook: str,
        inner: Any = None,
        *,
        coder: str = DEFAULT_CODER,
        checksum: bool = False,
        refresh_interval: float = DEFAULT_REFRESH_INTERVAL,
        learn: bool = False,
        mark: bool = False,
    ) -> None:
        Wrapper.__init__(self, inner, "serialize")
        self._mark = mark
        registry = client.codebooks._blocking_registry
        self._codec = FollowingCodec(
            registry, codebook, coder, checksum, refresh_interval, learn, None
        )
        self._on_creation()

    def _on_creation(self) -> None:
        raise NotImplementedError

    def _marked(self, record: bytes, ctx: Context | None) -> bytes:
        if self._mark:
            add_mark(ctx)
        return record


class BitrillSerializer(_Serializing, Serializer):
    """Compresses each value, after serializing it with `inner` if that is given.

    Threads may share one. `codebook` is a class, whose current version is followed, or one version
    or id. `mark` adds a header to each record, for a topic that also has plain values. The other
    arguments are those of `client.codebooks.follow`.
    """

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        register_with_kafka_python(cls, "Serializer")  # here, so that unpickling does it too
        return object.__new__(cls)

    def __call__(self, obj: Any, ctx: Context | None = None) -> bytes | None:
        _refuse_keys(ctx)
        if (obj := self._call_inner(obj, ctx)) is None:
            return None
        if type(obj) is not bytes and iscoroutine(obj):
            obj.close()
            raise TypeError("the inner serializer is asynchronous: use AsyncBitrillSerializer")
        return self._marked(self._codec.compress(_as_bytes(obj)), ctx)

    def serialize(self, topic: str, *headers_and_value: Any) -> bytes | None:
        """`serialize(topic, headers, value)`, as kafka-python calls it."""
        return self(*from_kafka_python(topic, headers_and_value))

    def _on_creation(self) -> None:
        started(self._codec)


class AsyncBitrillSerializer(_Serializing):
    """`BitrillSerializer` for asyncio. Calls finish in the order in which they began.

    Await the serializer itself, as with Schema Registry's serializers, to contact the registry
    before the first value is sent.
    """

    def __await__(self) -> Generator[Any, None, Self]:
        yield from asyncio.to_thread(self._codec._follower.start).__await__()
        return self

    async def __call__(self, obj: Any, ctx: Context | None = None) -> bytes | None:
        _refuse_keys(ctx)
        async with self._turns.next():
            if (obj := await self._await_inner(obj, ctx)) is None:
                return None
            return self._marked(await self._codec.compress_async(_as_bytes(obj)), ctx)

    async def serialize(self, topic: str, headers: Any, value: Any) -> bytes | None:
        return await self(*from_kafka_python(topic, (headers, value)))

    def _on_creation(self) -> None:
        self._turns = Turns()


def _as_bytes(value: Any) -> Any:
    return value.encode() if isinstance(value, str) else value


def _refuse_keys(ctx: Context | None) -> None:
    if ctx is not None and ctx.field == "key":
        raise OptionError(
            "do not compress keys: a key's bytes would change when its class is retrained,"
            " and Kafka partitions and compacts by those bytes"
        )
