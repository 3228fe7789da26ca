"""`AsyncClient.codebooks`"""

from __future__ import annotations

import asyncio
import builtins
from collections.abc import AsyncIterable, Iterable
from datetime import datetime
from typing import TYPE_CHECKING

from bitrill import Codebook
from bitrill._engine import DEFAULT_CODER, DEFAULT_SAMPLE_SIZE, MAX_CODE_LENGTH
from bitrill_client._codebooks import rollouts, uploads
from bitrill_client._codebooks.following.codec import (
    DEFAULT_REFRESH_INTERVAL,
    FollowingCodec,
    started,
)
from bitrill_client._codebooks.registry import Registry
from bitrill_client._replies import ClassEvent, ClassStatus, CodebookInfo, Usage
from bitrill_client._transport.link import complete
from bitrill_client._transport.outbox import Bytes

if TYPE_CHECKING:
    from _typeshed import StrPath


class AsyncCodebooks:
    """`Codebooks` for asyncio, with the same methods. All but `find` are coroutines."""

    def __init__(self, registry: Registry, blocking_registry: Registry) -> None:
        self._registry = registry
        self._blocking_registry = blocking_registry
        self._link = registry.link

    async def put(self, codebook: Codebook, *, stage: bool = False) -> CodebookInfo:
        return await self._registry.put(codebook, stage)

    async def train(
        self,
        name: str,
        samples: Iterable[Bytes] | AsyncIterable[Bytes],
        *,
        max_code_length: int = MAX_CODE_LENGTH,
        sample_size: int = DEFAULT_SAMPLE_SIZE,
        scrub: bool = False,
        optimize: bool = False,
        stage: bool = False,
    ) -> CodebookInfo:
        return await uploads.train(
            self._link, name, samples, max_code_length, sample_size, scrub, optimize, stage
        )

    async def get(self, reference: str) -> Codebook:
        return await self._registry.get(reference)

    def find(self, id_prefix: str, /) -> Codebook | None:
        """Blocks, because the library calls it synchronously. It is quick for a cached codebook."""
        return complete(self._blocking_registry.find(id_prefix))

    async def info(self, reference: Codebook | str) -> CodebookInfo:
        return await self._registry.info(reference)

    async def list(
        self,
        name: str | None = None,
        *,
        include_retired: bool = False,
        include_purged: bool = False,
    ) -> builtins.list[CodebookInfo]:
        return await self._registry.list(name, include_retired, include_purged)

    async def follow(
        self,
        name: str,
        *,
        coder: str = DEFAULT_CODER,
        checksum: bool = False,
        learn: bool = False,
        refresh_interval: float = DEFAULT_REFRESH_INTERVAL,
        max_output: int | None = None,
    ) -> FollowingCodec:
        registry = self._blocking_registry
        codec = FollowingCodec(registry, name, coder, checksum, refresh_interval, learn, max_output)
        return await asyncio.to_thread(started, codec)

    async def promote(self, reference: Codebook | str) -> CodebookInfo:
        return await rollouts.promote(self._link, reference)

    async def rollback(self, name: str) -> CodebookInfo:
        return await rollouts.rollback(self._link, name)

    async def resume_learning(self, name: str) -> ClassStatus:
        return await rollouts.resume_learning(self._link, name)

    async def status(self, name: str) -> ClassStatus:
        return await rollouts.status(self._link, name)

    async def history(self, name: str) -> builtins.list[ClassEvent]:
        return await rollouts.history(self._link, name)

    async def usage(self, name: str, *, since: datetime | None = None) -> builtins.list[Usage]:
        return await rollouts.usage(self._link, name, since)

    async def retire(self, reference: Codebook | str) -> CodebookInfo:
        return await self._registry.retire(reference)

    async def purge(self, reference: Codebook | str) -> CodebookInfo:
        return await self._registry.purge(reference)

    async def export_to(self, path: StrPath) -> builtins.list[CodebookInfo]:
        return await self._registry.export_to(path)

    async def import_from(self, path: StrPath) -> builtins.list[CodebookInfo]:
        return await self._registry.import_from(path)
