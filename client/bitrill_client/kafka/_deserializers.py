"""Deserializers, which expand a record and then call the user's own deserializer."""

import asyncio
import time
from collections.abc import Generator
from typing import TYPE_CHECKING, Any, Self

from bitrill import BitrillError, OptionError
from bitrill._engine import quote
from bitrill_client._async_client import AsyncClient
from bitrill_client._client import Client
from bitrill_client._codebooks.following.reader import Reader
from bitrill_client._codebooks.following.reporter import log
from bitrill_client._errors import UnavailableError
from bitrill_client.kafka._foreign import explained, refuse_gzip
from bitrill_client.kafka._libraries import (
    Context,
    Turns,
    Wrapper,
    confluent_base,
    from_kafka_python,
    register_with_kafka_python,
)
from bitrill_client.kafka._marks import is_marked, is_plain

if TYPE_CHECKING:
    from confluent_kafka.serialization import Deserializer
else:
    Deserializer = confluent_base("Deserializer")

_PAUSE = 0.5


class _Deserializing(Wrapper):
    def __init__(
        self,
        client: Client | AsyncClient,
        inner: Any = None,
        *,
        max_output: int | None = 64 << 20,
        checksum: bool = False,
        accept_plain: bool = False,
        retry_for: float = 0,
    ) -> None:
        if not retry_for >= 0:
            raise OptionError(f"retry_for must be 0 or more seconds, not {quote(retry_for)}")
        Wrapper.__init__(self, inner, "deserialize")
        self._accept_plain = accept_plain
        self._retry_for = retry_for
        self._reader = Reader(client.codebooks._blocking_registry, checksum, max_output)
        self._turns = Turns()

    def _must_expand(self, value: bytes, ctx: Context | None) -> bool:
        if self._accept_plain:
            return not is_plain(ctx)
        refuse_gzip(value)
        return True

    def _pause_after(
        self, error: BitrillError, began: float, value: bytes, ctx: Context | None
    ) -> float:
        """How long to wait before another attempt. Raises if there should be none."""
        if isinstance(error, UnavailableError) and time.monotonic() < began + self._retry_for:
            log.warning("waiting for the registry: %s", error)
            return _PAUSE
        raise (error if is_marked(ctx) else explained(error, value)) from None


class BitrillDeserializer(_Deserializing, Deserializer):
    """Expands each value, and hands it to `inner` if there is one. Threads may share one.

    A record names its codebook, which is fetched once and then cached. If the registry does not
    answer within `retry_for` seconds, UnavailableError says to try the same value again later.
    A record is refused if it expands to more than `max_output` bytes, or with `checksum` if it has
    no checksum. With `accept_plain`, a value without the serializer's mark is not expanded.
    """

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        register_with_kafka_python(cls, "Deserializer")  # here, so that unpickling does it too
        return object.__new__(cls)

    def __call__(self, value: bytes | None, ctx: Context | None = None) -> Any:
        if value is not None and self._must_expand(value, ctx):
            value = self._expand(value, ctx)
        return self._call_inner(value, ctx)

    def deserialize(self, topic: str, *headers_and_value: Any) -> Any:
        """`deserialize(topic, headers, value)`, as kafka-python calls it."""
        return self(*from_kafka_python(topic, headers_and_value))

    def _expand(self, value: bytes, ctx: Context | None) -> bytes:
        began = time.monotonic()
        while True:
            try:
                return self._reader.decompress(value)
            except BitrillError as error:
                time.sleep(self._pause_after(error, began, value, ctx))


class AsyncBitrillDeserializer(_Deserializing):
    """`BitrillDeserializer` for asyncio. Calls finish in the order in which they began.

    It may be awaited, as Schema Registry's are. Codebooks are fetched and primed off the loop.
    """

    def __await__(self) -> Generator[Any, None, Self]:
        return asyncio.sleep(0, self).__await__()

    async def __call__(self, value: bytes | None, ctx: Context | None = None) -> Any:
        async with self._turns.next():
            if value is not None and self._must_expand(value, ctx):
                value = await self._expand(value, ctx)
            return await self._await_inner(value, ctx)

    async def deserialize(self, topic: str, headers: Any, value: bytes | None) -> Any:
        return await self(*from_kafka_python(topic, (headers, value)))

    async def _expand(self, value: bytes, ctx: Context | None) -> bytes:
        began = time.monotonic()
        while True:
            try:
                return await self._reader.decompress_async(value)
            except BitrillError as error:
                await asyncio.sleep(self._pause_after(error, began, value, ctx))
