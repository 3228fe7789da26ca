"""Serializers and deserializers for confluent-kafka, which write each value as a tagged record.

They code in this process, and ask the server only for codebooks.
"""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Generator
from inspect import isawaitable, iscoroutine
from typing import Any, Self

from bitrill import OptionError, RecordCodec
from bitrill._engine import DEFAULT_CODER, model_of_record
from bitrill_client._async_client import AsyncClient
from bitrill_client._client import Client
from bitrill_client._codebooks.follower import Follower

try:
    from confluent_kafka.serialization import (
        Deserializer,
        MessageField,
        SerializationContext,
        Serializer,
    )
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "bitrill_client.kafka needs confluent-kafka: install Bitrill with its `kafka` extra",
        name=error.name,
    ) from error

__all__ = [
    "AsyncBitrillDeserializer",
    "AsyncBitrillSerializer",
    "BitrillDeserializer",
    "BitrillSerializer",
]

# Longer ones would hold up an event loop for more than a thread's turn costs.
_LONGEST_VALUE_ON_THE_LOOP = 8 << 10
_LONGEST_RECORD_ON_THE_LOOP = 1 << 10

_MODELS_THAT_A_CODEC_KEEPS = 8


class _Wrapper:
    _inner: Callable[[Any, Any], Any] | None

    def set_cluster_id_resolver(self, resolver: Callable[[], Any]) -> None:
        """confluent-kafka calls this. Schema Registry serdes need it to name their subjects."""
        if accept := getattr(self._inner, "set_cluster_id_resolver", None):
            accept(resolver)

    def set_async_cluster_id_resolver(self, resolver: Callable[[], Awaitable[Any]]) -> None:
        """The same, from confluent-kafka's asyncio clients."""
        if accept := getattr(self._inner, "set_async_cluster_id_resolver", None):
            accept(resolver)

    def _on_creation(self) -> None:
        pass

    async def _through_inner(self, value: Any, ctx: SerializationContext | None) -> Any:
        if value is None or self._inner is None:
            return value
        result = self._inner(value, ctx)
        return await result if isawaitable(result) else result


class _Serializing(_Wrapper):
    def __init__(
        self,
        client: Client | AsyncClient,
        codebook: str,
        inner: Callable[[Any, Any], Any] | None = None,
        *,
        coder: str = DEFAULT_CODER,
        checksum: bool = False,
        refresh_interval: float = 30.0,
    ) -> None:
        self._inner = inner
        registry = client.codebooks._blocking_registry
        self._follower = Follower(registry, codebook, coder, checksum, refresh_interval)
        self._on_creation()


class BitrillSerializer(_Serializing, Serializer):
    """Compresses what `inner` makes of each value, or the value itself. Threads may share one.

    `codebook` is a class, whose newest version is followed, or one version or id. The registry is
    asked at once, and then in the background every `refresh_interval` seconds while values come.
    If it does not answer then, the version at hand stays in use. Once that version is known to be
    retired and has no successor, values raise RetiredCodebookError.
    """

    def __call__(self, obj: Any, ctx: SerializationContext | None = None) -> bytes | None:
        _refuse_keys(ctx)
        if obj is not None and self._inner is not None:
            obj = self._inner(obj, ctx)
        if obj is None:
            return None
        if type(obj) is not bytes and iscoroutine(obj):
            obj.close()
            raise TypeError("the inner serializer is asynchronous: use AsyncBitrillSerializer")
        return self._codec().compress(obj.encode() if isinstance(obj, str) else obj)

    def _on_creation(self) -> None:
        self._codec()

    def _codec(self) -> RecordCodec:
        if self._follower.must_wait():
            self._follower.wait()
        return self._follower.codec()


class AsyncBitrillSerializer(_Serializing):
    """`BitrillSerializer` for asyncio. `inner` may be of either kind.

    Await it, as Schema Registry's are awaited, to ask the registry before the first value does.
    """

    def __await__(self) -> Generator[Any, None, Self]:
        yield from self._codec().__await__()
        return self

    async def __call__(self, obj: Any, ctx: SerializationContext | None = None) -> bytes | None:
        _refuse_keys(ctx)
        if (obj := await self._through_inner(obj, ctx)) is None:
            return None
        value = obj.encode() if isinstance(obj, str) else obj
        codec = await self._codec()
        if memoryview(value).nbytes <= _LONGEST_VALUE_ON_THE_LOOP:
            return codec.compress(value)
        return await asyncio.to_thread(codec.compress, value)

    async def _codec(self) -> RecordCodec:
        if self._follower.must_wait():
            await asyncio.to_thread(self._follower.wait)
        return self._follower.codec()


def _refuse_keys(ctx: SerializationContext | None) -> None:
    if ctx is not None and ctx.field == MessageField.KEY:
        raise OptionError(
            "do not compress keys: a key's bytes would change when its class is retrained,"
            " and Kafka partitions and compacts by those bytes"
        )


class _Deserializing(_Wrapper):
    def __init__(
        self,
        client: Client | AsyncClient,
        inner: Callable[[bytes, Any], Any] | None = None,
        *,
        max_output: int | None = 64 << 20,
    ) -> None:
        self._inner = inner
        self._codec = RecordCodec(None, codebooks=client.codebooks, max_output=max_output)
        self._on_creation()


class BitrillDeserializer(_Deserializing, Deserializer):
    """Expands each value, and hands it to `inner` if there is one. Threads may share one.

    A record names its codebook, which is fetched once and then cached. A record that expands to
    more than `max_output` bytes is refused.
    """

    def __call__(self, value: bytes | None, ctx: SerializationContext | None = None) -> Any:
        if value is None:
            return None
        message = self._codec.decompress(value)
        return message if self._inner is None else self._inner(message, ctx)


class AsyncBitrillDeserializer(_Deserializing):
    """`BitrillDeserializer` for asyncio. `inner` may be of either kind.

    It may be awaited, as Schema Registry's are. Codebooks are fetched and primed off the loop.
    """

    def __await__(self) -> Generator[Any, None, Self]:
        return asyncio.sleep(0, self).__await__()

    async def __call__(self, value: bytes | None, ctx: SerializationContext | None = None) -> Any:
        return None if value is None else await self._through_inner(await self._expand(value), ctx)

    def _on_creation(self) -> None:
        self._primed_models: deque[object] = deque(maxlen=_MODELS_THAT_A_CODEC_KEEPS)
        self._priming = asyncio.Lock()

    async def _expand(self, record: bytes) -> bytes:
        model = model_of_record(record)
        if model is not None and model not in self._primed_models:
            async with self._priming:
                message = await asyncio.to_thread(self._codec.decompress, record)
            if model not in self._primed_models:
                self._primed_models.append(model)
            return message
        if len(record) <= _LONGEST_RECORD_ON_THE_LOOP:
            return self._codec.decompress(record)
        return await asyncio.to_thread(self._codec.decompress, record)
