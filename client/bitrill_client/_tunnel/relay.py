"""Moves one connection's bytes both ways, until both directions have ended or either breaks."""

import asyncio
from collections.abc import Awaitable, Callable

from bitrill import TruncatedError
from bitrill_client._tunnel.coding import Coding
from bitrill_client._tunnel.sockets import READ_SIZE, Socket
from bitrill_client._tunnel.tls import TlsSocket
from bitrill_daemon.errors import drop_frames

Link = Socket | TlsSocket

_SECONDS_FOR_LAST_WORDS = 1


class Relay:
    def __init__(self, plain: Socket, link: Link, coding: Coding, timeout: float) -> None:
        self.has_delivered = False
        self._plain, self._link, self._coding = plain, link, coding
        self._below = link.below if isinstance(link, TlsSocket) else link
        self._timeout = timeout
        self._end_is_sent = self._end_has_come = self._write_has_failed = False
        self._failed_socket: Socket | None = None
        self._outcome: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def run(self, read_answer: Callable[[], Awaitable[None]] | None = None) -> None:
        """An entry sends while `read_answer` awaits the exit's hello, which saves a round trip."""
        tasks = [asyncio.create_task(self._send()), asyncio.create_task(self._receive(read_answer))]
        for task in tasks:
            task.add_done_callback(self._note_failure)
        try:
            await self._outcome
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            self._below.is_complete = self._end_is_sent

    def check_sockets(self) -> None:
        """Detect a reset that no read would see, after a half-close or during backpressure.

        Call this each second. The connection ends one call later, so that the peer's last data can
        still be forwarded.
        """
        if self._outcome.done():
            return
        if self._failed_socket:
            self._outcome.set_exception(self._failed_socket.failure())
        for socket, is_passed_on in ((self._plain, self._end_is_sent), (self._below, False)):
            if socket.has_failed_unseen(is_passed_on):
                self._failed_socket = socket

    async def _send(self) -> None:
        while data := await self._plain.read():
            await self._write(self._link, await self._coding.pack(data))
        # The end of its data may really have been a reset.
        if self._write_has_failed and self._plain.errno:
            raise self._plain.failure()
        await self._write(self._link, self._coding.end())
        self._end_is_sent = True
        self._finish_if_ended()

    async def _receive(self, read_answer: Callable[[], Awaitable[None]] | None) -> None:
        if read_answer:
            await read_answer()
        coding = self._coding
        while True:
            await self._deliver()
            if coding.unpacker.ended and not self._end_has_come:
                self._plain.half_close()
                self._end_has_come = True
                self._finish_if_ended()
            # Keep reading after the end marker, since the other direction may still break.
            if not (data := await self._read_link()):
                raise TruncatedError("the other end reset it, or the link broke")
            coding.unpacker.waiting += data

    async def _deliver(self) -> None:
        """Write several small blocks at once, and decode no more until the write has finished."""
        while True:
            batch, damage = await self._coding.unpack()
            if batch:
                self.has_delivered = True
                await self._write(self._plain, batch)
            if damage:
                raise damage
            if len(batch) < READ_SIZE:
                return
            await asyncio.sleep(0)  # one read may expand to megabytes, and others need a turn

    async def _read_link(self) -> bytes:
        try:
            if not self._coding.unpacker.waiting:
                return await self._link.read()
            # The rest of a block should follow at once. If a damaged marker promises more data than
            # was sent, it would never come.
            async with asyncio.timeout(self._timeout):
                return await self._link.read()
        except ConnectionResetError:
            return b""
        except TimeoutError:
            if self._below.errno:  # the system gave up on the peer
                raise
            raise TruncatedError("the link stalled inside a block") from None

    async def _write(self, socket: Link, data: bytes) -> None:
        try:
            await socket.write(data)
        except OSError:
            # A peer that hangs up may have said why. Let the other direction pass that on.
            self._write_has_failed = True
            await asyncio.sleep(min(_SECONDS_FOR_LAST_WORDS, self._timeout))
            raise

    def _finish_if_ended(self) -> None:
        if self._end_is_sent and self._end_has_come and not self._outcome.done():
            self._outcome.set_result(None)

    def _note_failure(self, task: asyncio.Task[None]) -> None:
        if task.cancelled() or not (error := task.exception()):
            return
        if self._outcome.done():
            drop_frames(error)
        else:
            self._outcome.set_exception(error)
