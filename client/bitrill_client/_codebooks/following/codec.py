"""The record codec that `client.codebooks.follow` returns."""

from __future__ import annotations

import asyncio
import weakref
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self

from bitrill import Codebook
from bitrill_client._codebooks.following.follower import Follower, close_followers
from bitrill_client._codebooks.following.reader import Reader
from bitrill_client._codebooks.registry import Registry

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

DEFAULT_REFRESH_INTERVAL = 30.0

# A longer message would block the event loop for more time than handing it to a thread costs.
_LONGEST_MESSAGE_ON_THE_LOOP = 8 << 10


class FollowingCodec:
    """Writes tagged records with a class's current version, and reads those of any version.

    `client.codebooks.follow` makes one. Threads may share it. It can be pickled for a worker
    process, and the pickle then holds the client's token.
    """

    def __init__(
        self,
        registry: Registry,
        reference: str,
        coder: str,
        checksum: bool,
        refresh_interval: float,
        learn: bool,
        max_output: int | None,
    ) -> None:
        self._settings = registry, reference, coder, checksum, refresh_interval, learn, max_output
        self._reader = Reader(registry, checksum, max_output)
        self._follower = Follower(registry, reference, coder, checksum, refresh_interval, learn)
        weakref.finalize(self, self._follower.stop).atexit = False

    @property
    def codebook(self) -> Codebook | None:
        """The codebook in use. None while a learning writer's class has no version."""
        return (self._follower.writer or self._follower.wait()).codebook

    def compress(self, data: ReadableBuffer) -> bytes:
        # The steps are inlined here, because a function call costs a few percent of a fast coder's
        # time.
        writer = self._follower.writer
        if writer is None:
            writer = self._follower.wait()
        message = data if type(data) is bytes else memoryview(data).tobytes()
        record = writer.codec.compress(message)
        tally, plain_bytes, coded_bytes = writer.tally, len(message), len(record)
        # Python switches threads at calls and loops only, so no addition below is lost.
        tally.messages += 1
        tally.plain_bytes += plain_bytes
        tally.coded_bytes += coded_bytes
        if tally.messages > tally.next_offer:
            self._follower.reporter.offer(message, tally)
        return record

    def decompress(self, record: ReadableBuffer) -> bytes:
        """Blocks while it fetches and primes a codebook that it has not used before."""
        return self._reader.decompress(record)

    async def compress_async(self, data: ReadableBuffer) -> bytes:
        """Like `compress`, but a long message is compressed on another thread."""
        if self._follower.writer and memoryview(data).nbytes <= _LONGEST_MESSAGE_ON_THE_LOOP:
            return self.compress(data)
        return await asyncio.to_thread(self.compress, data)

    async def decompress_async(self, record: ReadableBuffer) -> bytes:
        """Like `decompress`, but fetching, priming and long records run on another thread."""
        return await self._reader.decompress_async(record)

    def close(self) -> None:
        """Send the last report, and stop polling. Closing the client does this too."""
        close_followers([self._follower])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return _copy, self._settings


def started(codec: FollowingCodec) -> FollowingCodec:
    """Ask the registry now, so that a mistake shows before the first message."""
    try:
        codec._follower.start()
    except BaseException:
        codec._follower.stop()
        raise
    return codec


# A process pool unpickles a copy for every task. Sharing one codec saves a thread and a poll for
# each task.
@lru_cache(maxsize=256)
def _shared(*settings: Any) -> FollowingCodec:
    return FollowingCodec(*settings)


def _copy(*settings: Any) -> FollowingCodec:
    if _shared(*settings)._follower.stopped:
        _shared.cache_clear()
    return _shared(*settings)
