"""The blocking client."""

from __future__ import annotations

import builtins
from collections.abc import Generator, Iterable
from typing import TYPE_CHECKING, Self

from bitrill import BitrillError, Codebook
from bitrill._engine import DEFAULT_SAMPLE_SIZE, MAX_CODE_LENGTH
from bitrill_client import _calls
from bitrill_client._arguments import (
    DEFAULT_FRAME_SIZE,
    DEFAULT_REPLAY_LIMIT,
    checked_max_output,
    checked_number,
    compress_start,
    record_format,
)
from bitrill_client._codebooks.cache import CodebookCache, cache_in
from bitrill_client._codebooks.registry import Registry
from bitrill_client._replies import Capabilities, CodebookInfo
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

    `tls` is True for the usual authorities, the path of an authority's PEM file, or a `Tls`.
    `timeout` is the seconds that each call or stream may take; without it, streams have no limit
    and other calls have 60. A broken stream is resumed for up to `retry_for` seconds, and Expand
    keeps up to `replay_limit` bytes of its current frame for that. `cache_dir` holds fetched
    codebooks: True means the user's cache folder, and None keeps them in memory only.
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
        self.codebooks = Codebooks(self._link, cache)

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
        """Yield what each chunk makes decodable, if anything, and a large output in parts.

        The data is proven whole only when the iteration ends. Another thread reads `chunks`.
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
        """Each message's record, as `bitrill.RecordCodec` writes it, or else its own error."""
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
        """Each record's message, or else its own error. Tagged records need no other argument."""
        format = record_format(coder, codebook, tagged, checksum)
        return complete(_calls.expand_records(self._link, records, format, max_output))

    def healthy(self) -> bool:
        """Whether the server takes new streams. Raises UnavailableError if it does not answer."""
        return complete(_calls.healthy(self._link))

    def capabilities(self) -> Capabilities:
        """The server's version, coders and limits."""
        return complete(_calls.capabilities(self._link))

    def close(self) -> None:
        """Cancel whatever is under way, and disconnect."""
        self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Codebooks:
    """The server's registry, as `client.codebooks`. The library takes it as `codebooks=`.

    A reference is a class (`logs`, its newest version), a version (`logs@3`), or an id's first
    eight or more digits.
    """

    def __init__(self, link: BlockingLink, cache: CodebookCache) -> None:
        self._blocking_registry = Registry(link, cache)

    def put(self, codebook: Codebook) -> CodebookInfo:
        """Store it as the next version of its class, unless it is stored already."""
        return complete(self._blocking_registry.put(codebook))

    def train(
        self,
        name: str,
        samples: Iterable[Bytes],
        *,
        max_code_length: int = MAX_CODE_LENGTH,
        sample_size: int = DEFAULT_SAMPLE_SIZE,
        scrub: bool = False,
    ) -> CodebookInfo:
        """Have the server train and store a codebook.

        It keeps up to `sample_size` bytes of the samples, and whoever may use it can read them.
        `scrub` replaces their rare values first, and fails on a server that cannot.
        """
        return complete(
            self._blocking_registry.train(name, samples, max_code_length, sample_size, scrub)
        )

    def get(self, reference: str) -> Codebook:
        """The codebook, checked against its id. By id, a cached one needs no server."""
        return complete(self._blocking_registry.get(reference))

    def find(self, id_prefix: str, /) -> Codebook | None:
        """As `get` by id, but None if the registry has never had it."""
        return complete(self._blocking_registry.find(id_prefix))

    def info(self, reference: Codebook | str) -> CodebookInfo:
        """The codebook's entry, without fetching its bytes."""
        return complete(self._blocking_registry.info(reference))

    def list(
        self,
        name: str | None = None,
        *,
        include_retired: bool = False,
        include_purged: bool = False,
    ) -> builtins.list[CodebookInfo]:
        """The entries of one class or of all, by class and then by version."""
        return complete(self._blocking_registry.list(name, include_retired, include_purged))

    def retire(self, reference: Codebook | str) -> CodebookInfo:
        """Hide one version from new streams and records, for good. Its data still expands."""
        return complete(self._blocking_registry.retire(reference))

    def purge(self, reference: Codebook | str) -> CodebookInfo:
        """Delete a retired version for good, also from this client's cache.

        What was coded with it can no longer be opened.
        """
        return complete(self._blocking_registry.purge(reference))

    def export_to(self, path: StrPath) -> builtins.list[CodebookInfo]:
        """Write the whole registry to one file, replacing any that is there."""
        return complete(self._blocking_registry.export_to(path))

    def import_from(self, path: StrPath) -> builtins.list[CodebookInfo]:
        """Store an export's codebooks with their versions and retirement. It may be repeated.

        What was purged, there or here, stays purged.
        """
        return complete(self._blocking_registry.import_from(path))
