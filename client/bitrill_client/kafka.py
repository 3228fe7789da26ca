"""A serializer and a deserializer for confluent-kafka, which write each value as a tagged record.

Both code in this process. They ask the server only for codebooks.
"""

import logging
import threading
from collections.abc import Callable
from time import monotonic
from typing import Any

from bitrill._coders.table import DEFAULT_CODER
from bitrill._errors import BitrillError, OptionError
from bitrill._streams.records import RecordCodec
from bitrill._text import quote
from bitrill_client._client import Client
from bitrill_client._errors import RetiredCodebookError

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

__all__ = ["BitrillDeserializer", "BitrillSerializer"]

_log = logging.getLogger(__name__)


class _Wrapper:
    _inner: Callable[[Any, Any], Any] | None

    def set_cluster_id_resolver(self, resolver: Callable[[], Any]) -> None:
        """confluent-kafka calls this. Schema Registry serdes need it to name their subjects."""
        if accept := getattr(self._inner, "set_cluster_id_resolver", None):
            accept(resolver)


class BitrillSerializer(_Wrapper, Serializer):
    """Compresses what `inner` makes of each value, or the value itself. Threads may share one.

    `codebook` is a class, whose newest version is followed, or one version or id. The registry is
    asked at once, and then in the background every `refresh_interval` seconds while values come.
    If it does not answer then, the version at hand stays in use.
    """

    def __init__(
        self,
        client: Client,
        codebook: str,
        inner: Callable[[Any, Any], bytes | str | None] | None = None,
        *,
        coder: str = DEFAULT_CODER,
        checksum: bool = False,
        refresh_interval: float = 30.0,
    ) -> None:
        if not refresh_interval > 0:
            raise OptionError(
                f"refresh_interval must be more than 0 seconds, not {quote(refresh_interval)}"
            )
        self._codebooks = client.codebooks
        self._reference = codebook
        self._inner = inner
        self._coder = coder
        self._checksum = checksum
        self._refresh_interval = refresh_interval
        self._refreshing = threading.Lock()
        self._codebook_id = ""
        self._adopt_newest()
        self._refresh_due = monotonic() + refresh_interval

    def __call__(self, obj: Any, ctx: SerializationContext | None = None) -> bytes | None:
        if ctx is not None and ctx.field == MessageField.KEY:
            raise OptionError(
                "do not compress keys: a key's bytes would change when its class is retrained,"
                " and Kafka partitions and compacts by those bytes"
            )
        if obj is not None and self._inner is not None:
            obj = self._inner(obj, ctx)
        if obj is None:
            return None
        if monotonic() >= self._refresh_due and self._refreshing.acquire(blocking=False):
            threading.Thread(target=self._refresh, name="bitrill-refresh", daemon=True).start()
        return self._codec.compress(obj.encode() if isinstance(obj, str) else obj)

    def _refresh(self) -> None:
        try:
            self._adopt_newest()
        except BitrillError as error:
            _log.warning("%s stays at codebook %.8s: %s", self._reference, self._codebook_id, error)
        finally:
            self._refresh_due = monotonic() + self._refresh_interval
            self._refreshing.release()

    def _adopt_newest(self) -> None:
        newest = self._codebooks.info(self._reference)
        if newest.retired:
            raise RetiredCodebookError(f"codebook {newest.name}@{newest.version} is retired")
        if newest.id != self._codebook_id:
            codebook = self._codebooks.get(newest.id)
            codec = RecordCodec(codebook, self._coder, checksum=self._checksum)
            codec.compress(b"\n")  # primes the model here, and not in a caller's produce()
            self._codec, self._codebook_id = codec, newest.id
            _log.info("compressing with codebook %s@%d", newest.name, newest.version)


class BitrillDeserializer(_Wrapper, Deserializer):
    """Expands each value, and hands it to `inner` if there is one. Threads may share one.

    A record names its codebook, which is fetched once and then cached. A record that expands to
    more than `max_output` bytes is refused.
    """

    def __init__(
        self,
        client: Client,
        inner: Callable[[bytes, Any], Any] | None = None,
        *,
        max_output: int | None = 64 << 20,
    ) -> None:
        self._inner = inner
        self._codec = RecordCodec(None, codebooks=client.codebooks, max_output=max_output)

    def __call__(self, value: bytes | None, ctx: SerializationContext | None = None) -> Any:
        if value is None:
            return None
        message = self._codec.decompress(value)
        return message if self._inner is None else self._inner(message, ctx)
