"""TCP connections with no buffer of ours: a writer waits for its reader, as in TCP itself."""

import asyncio
import socket
import struct
from contextlib import suppress

from bitrill_client._tunnel.metrics import Traffic

# One read is coded in one go, while other connections wait.
READ_SIZE = 16 << 10
# A peer that has lost its power or its route is found within two minutes.
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 6}


class Socket:
    def __init__(self, connection: socket.socket, traffic: Traffic) -> None:
        self._connection = connection
        self._traffic = traffic
        self._loop = asyncio.get_running_loop()
        self._reader: asyncio.Future[bytes] | None = None
        self._is_watched = False
        with suppress(OSError):  # one that is reset already fails on its first use
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                if hasattr(socket, name):
                    connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    async def read(self) -> bytes:
        """Always gives other connections a turn.

        `loop.sock_recv` would not, and would spend three more system calls on each message.
        """
        self._reader = self._loop.create_future()
        if not self._is_watched:
            self._loop.add_reader(self._connection, self._on_readable)
            self._is_watched = True
        return await self._reader

    def _on_readable(self) -> None:
        if self._reader is None or self._reader.done():
            self._stop_watching()
            return
        try:
            data = self._connection.recv(READ_SIZE)
        except BlockingIOError:
            return
        except OSError as error:
            self._reader.set_exception(error)
        else:
            self._traffic.read += len(data)
            self._reader.set_result(data)

    def _stop_watching(self) -> None:
        if self._is_watched:
            self._loop.remove_reader(self._connection)
            self._is_watched = False

    async def write(self, data: bytes) -> None:
        await self._loop.sock_sendall(self._connection, data)
        self._traffic.written += len(data)

    def half_close(self) -> None:
        self._connection.shutdown(socket.SHUT_WR)

    def reset_on_close(self, reset: bool) -> None:
        """It holds even if the process is killed, where a close would pass for a clean end."""
        with suppress(OSError):
            linger = struct.pack("ii", reset, 0)
            self._connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)

    def close(self) -> None:
        self._stop_watching()
        self._connection.close()
