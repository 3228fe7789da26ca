"""One call's encoded messages, in and out.

gRPC never frees a message that arrives for a cancelled read. So every read runs to its end, even
if its handler has gone.
"""

import asyncio
import time
from collections.abc import Awaitable, Sequence
from typing import Any

from grpc import aio

from bitrill_proto._reasons import reason_trailer, status_of
from bitrill_server._errors import Refusal
from bitrill_server._tasks import begin_now, in_background, shielded

Context = aio.ServicerContext[bytes, bytes]

SMALL_MESSAGE = 32 << 10  # covered by what every call reserves


class Channel:
    """Reads and writes take turns with the handler's work, unless it asks them to `overlap`."""

    def __init__(self, context: Context) -> None:
        # These outlast a cancelled read or write, which stays open in gRPC and forbids another.
        self.is_reading = self.is_writing = False
        self.waiting_since = 0.0
        self.is_light = False  # it is past its first request, and its latest was short
        self.refusal: Refusal | None = None  # that it was aborted with
        self._context = context
        self._has_read = self._has_written = False
        self._next_read: asyncio.Task[Any] | None = None
        self._last_write: asyncio.Task[None] | None = None

    @property
    def has_request(self) -> bool:
        return self._next_read is not None and self._next_read.done()

    def overlap(self) -> None:
        """Start reading the next request now. Until it is read, writes do not wait."""
        self._next_read = in_background(self._context.read())

    async def read(self) -> bytes | None:
        reading, self._next_read = self._next_read, None
        self.is_reading, self.waiting_since = True, time.monotonic()
        try:
            encoded = await (asyncio.shield(reading) if reading else shielded(self._context.read()))
        except aio.AbortError:
            encoded = None
        self.is_reading = False
        if self.refusal:
            raise self.refusal
        if not isinstance(encoded, bytes):
            return None
        self.is_light, self._has_read = self._has_read and len(encoded) <= SMALL_MESSAGE, True
        return encoded

    async def send_headers(self, metadata: Sequence[tuple[str, str]]) -> None:
        """Unless they have left already, with a response."""
        if not self._has_written:
            await self._wait_for(self._context.send_initial_metadata(metadata))

    async def write(self, encoded: bytes) -> None:
        self._has_written = True
        if self._last_write:
            await self.flush()
        if self._next_read:
            self._last_write = in_background(self._context.write(encoded))
        else:
            await self._wait_for(self._context.write(encoded))

    def abort(self, refusal: Refusal) -> None:
        """End a call that is reading, and with it the request that gRPC is taking in."""
        self.refusal, reason = refusal, refusal.reason
        begin_now(self._context.abort(status_of(reason), str(refusal), reason_trailer(reason)))

    async def discard_requests(self) -> None:
        """Until the client closes its side."""
        while await self.read() is not None:
            pass

    async def flush(self) -> None:
        """Wait until gRPC has taken every response."""
        writing, self._last_write = self._last_write, None
        if writing:
            await self._wait_for(writing)

    async def _wait_for(self, write: Awaitable[None]) -> None:
        self.is_writing, self.waiting_since = True, time.monotonic()
        await write
        self.is_writing = False
