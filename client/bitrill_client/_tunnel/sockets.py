"""TCP connections with no buffer of ours: a writer waits for its reader, as in TCP itself."""

import asyncio
import errno
import fcntl
import os
import socket
import struct
import termios
from contextlib import suppress

from bitrill_client._tunnel.metrics import Traffic
from bitrill_daemon.addresses import Address
from bitrill_daemon.errors import cause_of

READ_SIZE = 16 << 10  # each read becomes one block
_POLL_SECONDS = 0.01
# A peer that has lost its power or its route is found within two minutes.
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 6}


class Socket:
    def __init__(self, connection: socket.socket, traffic: Traffic) -> None:
        self.has_data = False  # whether the peer has sent a byte
        self.has_ended = False  # whether a read has reached the peer's end
        self.is_complete = False  # whether all that we will ever send has been written
        self.errno = 0  # of the first failure, which the system reports only once
        self._connection = connection
        self._traffic = traffic
        self._loop = asyncio.get_running_loop()
        self._reader: asyncio.Future[bytes] | None = None
        self._is_watched = self._is_half_closed = False
        with suppress(OSError):  # one that is reset already fails on its first use
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                if hasattr(socket, name):
                    connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    async def read(self) -> bytes:
        """Read some data, always yielding to the event loop so that other connections can run.

        `loop.sock_recv` does not always yield, and makes three more system calls for each message.
        """
        reader: asyncio.Future[bytes] = self._loop.create_future()
        self._reader = reader
        if not self._is_watched:
            self._loop.add_reader(self._connection, self._on_readable)
            self._is_watched = True
        data = await reader
        if not data:
            self.has_ended = True
            if self.errno not in (0, errno.EPIPE):
                raise self.failure()
        return data

    def _on_readable(self) -> None:
        if self._reader is None or self._reader.done():
            self._stop_watching()
            return
        try:
            data = self._connection.recv(READ_SIZE)
        except BlockingIOError:
            return
        except OSError as error:
            self._note(error)
            data = b""
        self._traffic.read += len(data)
        self.has_data |= bool(data)
        self._reader.set_result(data)

    def _stop_watching(self) -> None:
        if self._is_watched:
            self._loop.remove_reader(self._connection)
            self._is_watched = False

    async def write(self, data: bytes) -> None:
        try:
            await self._loop.sock_sendall(self._connection, data)
        except OSError as error:
            self._note(error)
            raise
        self._traffic.written += len(data)

    def half_close(self) -> None:
        try:
            self._connection.shutdown(socket.SHUT_WR)
        except OSError as error:
            self._note(error)
            raise
        self._is_half_closed = True

    def has_failed_unseen(self, is_passed_on: bool) -> bool:
        """Whether the connection has failed while no read was pending to notice it.

        `is_passed_on` says that all of the peer's data has been forwarded, up to its end.
        """
        if self._reader and not self._reader.done():
            return False
        self.errno = self.errno or self._connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        # EPIPE means that the peer closed properly first, so all of its data is still due.
        return is_passed_on if self.errno == errno.EPIPE else bool(self.errno)

    def failure(self) -> OSError:
        return OSError(self.errno, os.strerror(self.errno))

    def _note(self, error: OSError) -> None:
        self.errno = self.errno or error.errno or errno.EIO

    def reset_on_close(self, reset: bool) -> None:
        """Make a close send a reset, so that a killed process does not look like a clean end."""
        with suppress(OSError):
            linger = struct.pack("ii", reset, 0)
            self._connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)

    def close(self) -> None:
        self._stop_watching()
        # After a half-close the data is complete, and a reset would discard what is still queued.
        if self._is_half_closed and (self._queued() or 0) > 1:  # the half-close counts as a byte
            self.reset_on_close(False)
        self._connection.close()

    async def abort(self, seconds: float) -> None:
        """Reset the connection, once what was written has arrived or this time has passed.

        A plain close would wait for ever behind data that nobody reads.
        """
        self._stop_watching()
        deadline = self._loop.time() + seconds
        while (queued := self._queued()) and not self.errno and self._loop.time() < deadline:
            await asyncio.sleep(_POLL_SECONDS)
        self.reset_on_close(queued is not None)
        self.close()

    def _queued(self) -> int | None:
        """The bytes that the peer has not acknowledged. Only Linux tells."""
        try:
            answer = fcntl.ioctl(self._connection, termios.TIOCOUTQ, struct.pack("i", 0))
        except OSError:
            return None
        return int(struct.unpack("i", answer)[0])


async def connect(address: Address, timeout: float) -> socket.socket:
    """Connect within `timeout`, which is split so that one silent address cannot use it all."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + timeout
    try:
        async with asyncio.timeout_at(deadline):
            found = await loop.getaddrinfo(*address, type=socket.SOCK_STREAM)
    except OSError as error:
        raise OSError(f"cannot look up {address.host}: {cause_of(error)}") from None
    cause = ""
    for tried, (family, kind, _, _, place) in enumerate(found):
        try:
            async with asyncio.timeout((deadline - loop.time()) / (len(found) - tried)):
                return await _connect_to(socket.socket(family, kind), place)
        except OSError as error:
            cause = cause_of(error)
    raise OSError(f"cannot reach {address}: {cause}")


async def _connect_to(connection: socket.socket, place: tuple[object, ...]) -> socket.socket:
    try:
        connection.setblocking(False)
        await asyncio.get_running_loop().sock_connect(connection, place)
    except BaseException:
        connection.close()
        raise
    return connection
