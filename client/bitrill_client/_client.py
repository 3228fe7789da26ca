"""The blocking client."""

from __future__ import annotations

from collections.abc import Generator, Iterable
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
from bitrill_client._codebooks.cache import cache_in
from bitrill_client._codebooks.codebooks import Codebooks
from bitrill_client._codebooks.following.follower import close_followers, followers_of
from bitrill_client._codebooks.registry import Registry
from bitrill_client._replies import Capabilities
from bitrill_client._streams.exchanges import Expansion, compression
from bitrill_client._transport.blocking_link import BlockingLink
from bitrill_client._transport.endpoint import (
    DEFAULT_ADDRESS,
    DEFAULT_RETRY_FOR,
    Endpoint,
    checked_timeout,
)
from bitrill_client._transport.link import complete
from bitrill_client._transport.outbox import Bytes, as_chunks, in_runs
from bitrill_client._transport.tls import Tls

if TYPE_CHECKING:
    from _typeshed import StrPath


class Client:
    """A connection to a server, or to the replicas behind one address. Threads may share it.

    `tls` is True for the usual certificate authorities, the path of an authority's PEM file, or a
    `Tls`. `timeout` is the limit in seconds for each call or stream. Without it, streams have no
    limit and other calls have 60 seconds.

    The client tries to resume a broken stream for up to `retry_for` seconds. For that, `expand`
    keeps up to `replay_limit` bytes of its current frame.

    `cache_dir` is the folder for fetched codebooks. True means the user's cache folder, and None
    keeps them in memory only.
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
        cache = cache_in(cache_dir)
        endpoint = Endpoint(address, token, tls, timeout, retry_for)
        self._link = BlockingLink(endpoint, cache.learn_from)
        self._registry = Registry(self._link, endpoint, cache)
        self.codebooks = Codebooks(self._registry)

    def compress(
        self,
        chunks: Bytes | Iterable[Bytes],
        coder: str | None = None,
        *,
        codebook: Codebook | str | None = None,
        bulk: bool = False,
        check: str = "checkpoint",
        format: str = "rill",
        frame_size: int | None = DEFAULT_FRAME_SIZE,
        timeout: float | None = None,
        **options: int | str,
    ) -> Generator[bytes, None, None]:
        """Yield each chunk's output as soon as it is coded, then one item that ends the stream.

        With `bulk`, chunks are not flushed, and items come as blocks fill. `codebook` names one in
        the server's registry: `"logs"`, `"logs@3"`, `"auto"`, an id, or a Codebook that was put.
        The other arguments are those of `bitrill.Compressor`. Another thread reads `chunks`.
        """
        start = compress_start(coder, codebook, bulk, check, format, frame_size, options)
        source = iter(in_runs(as_chunks(chunks)))
        return self._link.stream(compression(start), source, checked_timeout(timeout))

    def expand(
        self,
        chunks: Bytes | Iterable[Bytes],
        *,
        max_output: int | None = None,
        timeout: float | None = None,
    ) -> Generator[bytes, None, None]:
        """Yield what each chunk makes decodable, if anything. A large output comes in parts.

        The data is known to be complete only when the iteration ends without an error. Another
        thread reads `chunks`.
        """
        exchange = Expansion(checked_max_output(max_output), self._replay_limit)
        return self._link.stream(
            exchange, iter(in_runs(as_chunks(chunks))), checked_timeout(timeout)
        )

    def compress_records(
        self,
        messages: Iterable[Bytes],
        coder: str | None = None,
        *,
        codebook: Codebook | str,
        tagged: bool = True,
        checksum: bool = False,
    ) -> list[bytes | BitrillError]:
        """Return each message's record, as `bitrill.RecordCodec` writes it.

        If a message fails, the list contains its exception at that position.
        """
        format = record_format(coder, codebook, tagged, checksum)
        return complete(_calls.compress_records(self._link, messages, format))

    def expand_records(
        self,
        records: Iterable[Bytes],
        coder: str | None = None,
        *,
        codebook: Codebook | str | None = None,
        tagged: bool = True,
        checksum: bool = False,
        max_output: int | None = None,
    ) -> list[bytes | BitrillError]:
        """Return each record's message, or its exception if it fails.

        Tagged records need no other argument.
        """
        format = record_format(coder, codebook, tagged, checksum)
        return complete(_calls.expand_records(self._link, records, format, max_output))

    def healthy(self) -> bool:
        """Whether the server accepts new streams. Raises UnavailableError if it does not answer."""
        return complete(_calls.healthy(self._link))

    def capabilities(self) -> Capabilities:
        """The server's version, coders and limits."""
        return complete(_calls.capabilities(self._link))

    def close(self) -> None:
        """Cancel any calls in progress, and disconnect. Following codecs first send a report."""
        close_followers(followers_of(self._registry))
        self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
