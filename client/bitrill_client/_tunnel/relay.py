"""Moves one connection's bytes both ways, until both directions have ended or either breaks."""

import asyncio
from collections.abc import Awaitable, Callable

from bitrill import TruncatedError
from bitrill._engine import links
from bitrill_client._tunnel.sockets import READ_SIZE, Socket
from bitrill_client._tunnel.tls import TlsSocket

Link = Socket | TlsSocket

_SECONDS_FOR_LAST_WORDS = 1


class Relay:
    def __init__(self, plain: Socket, link: Link, timeout: float) -> None:
        self._plain, self._link = plain, link
        self._timeout = timeout
        self._end_is_sent = self._end_has_come = False
        self._failed_write: OSError | None = None
        self._outcome: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def run(
        self, packer: links.Packer, open_unpacker: Callable[[], Awaitable[links.Unpacker]]
    ) -> None:
        """Sending starts at once, so an entry loses no round trip to the exit's hello."""
        tasks = [asyncio.create_task(self._send(packer))]
        tasks.append(asyncio.create_task(self._receive(open_unpacker)))
        for task in tasks:
            task.add_done_callback(self._note_failure)
        try:
            await self._outcome
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _send(self, packer: links.Packer) -> None:
        while data := await self._plain.read():
            await self._write(self._link, packer.pack(data))
        if self._failed_write:  # the write was told of the reset, so the read saw only an end
            raise self._failed_write
        await self._write(self._link, packer.end())
        self._end_is_sent = True
        self._finish_if_ended()

    async def _receive(self, open_unpacker: Callable[[], Awaitable[links.Unpacker]]) -> None:
        unpacker = await open_unpacker()
        while True:
            await self._deliver(unpacker)
            if unpacker.ended and not self._end_has_come:
                self._plain.half_close()
                self._end_has_come = True
                self._finish_if_ended()
            # Reading goes on past the end, since the other direction may yet break.
            data = await (self._read_rest_of_block() if unpacker.waiting else self._link.read())
            if not data:
                raise TruncatedError("the other end reset it, or the link broke")
            unpacker.waiting += data

    async def _deliver(self, unpacker: links.Unpacker) -> None:
        """Small blocks share a write, and no more is decoded until it has been taken."""
        while True:
            batch = b""
            try:
                while len(batch) < READ_SIZE and (data := unpacker.unpack()):
                    batch += data
            finally:  # what was sound before any damage is still due
                if batch:
                    await self._write(self._plain, batch)
            if len(batch) < READ_SIZE:
                return
            await asyncio.sleep(0)  # one read may expand to megabytes, and others need a turn

    async def _read_rest_of_block(self) -> bytes:
        # A block is sent whole. If a damaged marker promises more, both sides might wait for ever.
        try:
            async with asyncio.timeout(self._timeout):
                return await self._link.read()
        except TimeoutError:
            raise TruncatedError("the link stalled inside a block") from None

    async def _write(self, socket: Link, data: bytes) -> None:
        try:
            await socket.write(data)
        except OSError as error:
            # A peer that hangs up may have said why. Let the other direction pass that on.
            self._failed_write = error
            await asyncio.sleep(_SECONDS_FOR_LAST_WORDS)
            raise

    def _finish_if_ended(self) -> None:
        if self._end_is_sent and self._end_has_come and not self._outcome.done():
            self._outcome.set_result(None)

    def _note_failure(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()) and not self._outcome.done():
            self._outcome.set_exception(error)
