"""The asyncio client."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncGenerator, AsyncIterable, Iterable
from typing import TYPE_CHECKING, Self

from bitrill import BitrillError, Codebook
from bitrill_client import _calls
from bitrill_client._arguments import (
    DEFAULT_FRAME_SIZE,
    DEFAULT_REPLAY_LIMIT,
    checked_max_output,
    checked_number,
    compress_start,
    record_format,
)
from bitrill_client._codebooks.async_codebooks import AsyncCodebooks
from bitrill_client._codebooks.cache import cache_in
from bitrill_client._codebooks.following.follower import close_followers, followers_of
from bitrill_client._codebooks.registry import Registry
from bitrill_client._replies import Capabilities
from bitrill_client._streams.exchanges import Expansion, compression
from bitrill_client._transport.async_link import AsyncLink
from bitrill_client._transport.blocking_link import BlockingLink
from bitrill_client._transport.endpoint import (
    DEFAULT_ADDRESS,
    DEFAULT_RETRY_FOR,
    Endpoint,
    checked_timeout,
)
from bitrill_client._transport.outbox import Bytes, as_chunks
from bitrill_client._transport.tls import Tls

if TYPE_CHECKING:
    from _typeshed import StrPath


class AsyncClient:
    """`Client` for asyncio, with the same arguments and methods. It belongs to one event loop.

    Input may be an asynchronous iterable. A plain one is read on the loop, so it must not block.
    """

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        token: str | None = None,
        tls: bool | StrPath | Tls = False,
        timeout: float | None = None,
        retry_for: float = DEFAULT_RETRY_FOR,
        replay_limit: int = DEFAULT_REPLAY_LIMIT,
        cache_dir: StrPath | bool | None = True,
    ) -> None:
        self._replay_limit = checked_number("replay_limit", replay_limit)
        endpoint = Endpoint(address, token, tls, timeout, retry_for)
        cache = cache_in(cache_dir)
        self._link = AsyncLink(endpoint, cache.learn_from)
        # It connects only if `codebooks.find` or a following codec needs it.
        self._blocking_link = BlockingLink(endpoint, cache.learn_from)
        self._blocking_registry = Registry(self._blocking_link, endpoint, cache)
        self.codebooks = AsyncCodebooks(
            Registry(self._link, endpoint, cache), self._blocking_registry
        )

    def compress(
        self,
        chunks: Bytes | Iterable[Bytes] | AsyncIterable[Bytes],
        coder: str | None = None,
        *,
        codebook: Codebook | str | None = None,
        bulk: bool = False,
        check: str = "checkpoint",
        format: str = "rill",
        frame_size: int | None = DEFAULT_FRAME_SIZE,
        timeout: float | None = None,
        **options: int | str,
    ) -> AsyncGenerator[bytes, None]:
        start = compress_start(coder, codebook, bulk, check, format, frame_size, options)
        source = as_chunks(chunks)
        return self._link.stream(compression(start), source, checked_timeout(timeout))

    def expand(
        self,
        chunks: Bytes | Iterable[Bytes] | AsyncIterable[Bytes],
        *,
        max_output: int | None = None,
        timeout: float | None = None,
    ) -> AsyncGenerator[bytes, None]:
        exchange = Expansion(checked_max_output(max_output), self._replay_limit)
        return self._link.stream(exchange, as_chunks(chunks), checked_timeout(timeout))

    async def compress_records(
        self,
        messages: Iterable[Bytes],
        coder: str | None = None,
        *,
        codebook: Codebook | str,
        tagged: bool = True,
        checksum: bool = False,
    ) -> list[bytes | BitrillError]:
        format = record_format(coder, codebook, tagged, checksum)
        return await _calls.compress_records(self._link, messages, format)

    async def expand_records(
        self,
        records: Iterable[Bytes],
        coder: str | None = None,
        *,
        codebook: Codebook | str | None = None,
        tagged: bool = True,
        checksum: bool = False,
        max_output: int | None = None,
    ) -> list[bytes | BitrillError]:
        format = record_format(coder, codebook, tagged, checksum)
        return await _calls.expand_records(self._link, records, format, max_output)

    async def healthy(self) -> bool:
        return await _calls.healthy(self._link)

    async def capabilities(self) -> Capabilities:
        return await _calls.capabilities(self._link)

    async def close(self) -> None:
        try:
            if followers := followers_of(self._blocking_registry):
                await asyncio.to_thread(close_followers, followers)
        finally:
            await self._link.close()
            self._blocking_link.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()
