"""Expands tagged records of any version, with the codebooks that they name."""

from __future__ import annotations

import asyncio
from collections import deque
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from bitrill import Codebook, RecordCodec
from bitrill._engine import model_of_record
from bitrill_client._codebooks.registry import Registry
from bitrill_client._transport.link import complete

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# A longer record would block the event loop for more time than handing it to a thread costs.
_LONGEST_RECORD_ON_THE_LOOP = 1 << 10

_MODELS_THAT_A_CODEC_KEEPS = 8


class _Finder:
    def __init__(self, registry: Registry) -> None:
        self._registry = registry

    def find(self, id_prefix: str, /) -> Codebook | None:
        return complete(self._registry.find(id_prefix))


class Reader:
    def __init__(self, registry: Registry, checksum: bool, max_output: int | None) -> None:
        self._settings = registry, checksum, max_output
        self.decompress = RecordCodec(
            None, checksum=checksum, codebooks=_Finder(registry), max_output=max_output
        ).decompress
        self._primed_models: deque[object] = deque(maxlen=_MODELS_THAT_A_CODEC_KEEPS)

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared, self._settings

    async def decompress_async(self, data: ReadableBuffer) -> bytes:
        """Fetches and primes a codebook, and expands a long record, on another thread."""
        record = data if type(data) is bytes else memoryview(data).tobytes()
        model = model_of_record(record)
        is_ready = model is None or model in self._primed_models
        if is_ready and len(record) <= _LONGEST_RECORD_ON_THE_LOOP:
            return self.decompress(record)
        message = await asyncio.to_thread(self.decompress, record)
        if not is_ready and model not in self._primed_models:
            self._primed_models.append(model)
        return message


@lru_cache(maxsize=16)
def _shared(*settings: Any) -> Reader:
    """Share one reader between unpickled copies, since a pool sends a copy with every task."""
    return Reader(*settings)
