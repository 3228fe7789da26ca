"""One call's encoded messages, in and out.

gRPC never frees a message that arrives for a cancelled read. So where large requests flow, a read
is a task of its own that outlives the handler. Lone short messages are spared that detour.
"""

import asyncio
import time
from collections.abc import Awaitable, Sequence
from typing import Any

from grpc import aio

from bitrill_proto._reasons import reason_trailer, status_of
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._tasks import in_background

Context = aio.ServicerContext[bytes, bytes]


class Channel:
    """Reads and writes take turns with the handler's work, unless it asks them to `overlap`."""

    def __init__(self, context: Context) -> None:
        # These outlast a cancelled read or write, which stays open in gRPC and forbids another.
        self.is_reading = self.is_writing = False
        self.waiting_since = 0.0
        self._context = context
        self._has_written = False
        self._next_read: asyncio.Task[Any] | None = None
        self._last_write: asyncio.Task[None] | None = None

    @property
    def has_request(self) -> bool:
        return self._next_read is not None and self._next_read.done()

    def overlap(self) -> None:
        """Fetch the next request now, and until it is read, return from a write as it begins."""
        self._next_read = in_background(self._context.read())

    async def read(self) -> bytes | None:
        reading, self._next_read = self._next_read, None
        self.is_reading, self.waiting_since = True, time.monotonic()
        encoded = await (asyncio.shield(reading) if reading else self._context.read())
        self.is_reading = False
        return encoded if isinstance(encoded, bytes) else None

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

    def abort(self, error: pb.Error) -> None:
        """Send the status now. An open read ends as if the client had closed its side."""
        trailer = reason_trailer(error.reason)
        in_background(self._context.abort(status_of(error.reason), error.message, trailer))

    async def discard_requests(self) -> None:
        """Until the client closes its side."""
        while True:
            self._next_read = self._next_read or in_background(self._context.read())
            if await self.read() is None:
                return

    async def flush(self) -> None:
        """Wait until gRPC has taken every response."""
        writing, self._last_write = self._last_write, None
        if writing:
            await self._wait_for(writing)

    async def _wait_for(self, write: Awaitable[None]) -> None:
        self.is_writing, self.waiting_since = True, time.monotonic()
        await write
        self.is_writing = False
