"""TLS between the two ends. asyncio's own would keep 256 KiB for each connection."""

import asyncio
import ssl
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from bitrill import TruncatedError
from bitrill_client._tunnel.sockets import READ_SIZE, Socket
from bitrill_daemon.tls import Tls
from bitrill_daemon.tls_files import TlsFiles

_Result = TypeVar("_Result")

_RECORD_HEADER_SIZE = 5  # it ends with two bytes of length


def load_tls(cert: str | None, key: str | None, ca: str | None, *, is_exit: bool) -> Tls:
    def prepare(files: TlsFiles) -> None:
        files.context.minimum_version = ssl.TLSVersion.TLSv1_3
        if is_exit:
            files.context.num_tickets = 0

    cert_path, key_path, ca_path = (Path(name) if name else None for name in (cert, key, ca))
    return Tls(cert_path, key_path, ca_path, is_server=is_exit, prepare=prepare)


class TlsSocket:
    """The link marks its own end, so TLS's closing alert is neither sent nor needed."""

    def __init__(
        self, below: Socket, context: ssl.SSLContext, server_name: str | None, timeout: float
    ) -> None:
        self.below = below
        self.has_data = self.has_ended = False  # these mean the same as in Socket
        self._timeout = timeout
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._part_of_a_record = b""
        self._tls = context.wrap_bio(
            self._incoming, self._outgoing, server_side=not server_name, server_hostname=server_name
        )

    async def shake_hands(self) -> None:
        try:
            async with asyncio.timeout(self._timeout):
                try:
                    await self._feeding(self._tls.do_handshake, answer=True)
                finally:
                    with suppress(OSError):  # the last flight, or an alert that names the cause
                        await self._flush()
        except TimeoutError:
            raise TruncatedError("the TLS handshake did not end within --timeout") from None

    async def read(self) -> bytes:
        data = b""
        try:
            with suppress(ssl.SSLEOFError):
                data = await self._feeding(lambda: self._tls.read(READ_SIZE), answer=False)
        except ConnectionError:
            self.has_ended = True
            raise
        self.has_data |= bool(data)
        self.has_ended = not data
        return data

    async def write(self, data: bytes) -> None:
        self._tls.write(data)
        await self._flush()

    async def _feeding(self, step: Callable[[], _Result], *, answer: bool) -> _Result:
        while True:
            try:
                return step()
            except ssl.SSLWantReadError:
                if answer:
                    await self._flush()
            if data := await self._read_below():
                self._incoming.write(data)
            else:
                self._incoming.write_eof()

    async def _read_below(self) -> bytes:
        """Read from the socket, with a timeout if part of a TLS record has arrived.

        We track that ourselves, because OpenSSL does not say whether it has a partial record.
        """
        if self._part_of_a_record:
            try:
                async with asyncio.timeout(self._timeout):
                    data = await self.below.read()
            except TimeoutError:
                raise TruncatedError("the link stalled inside a TLS record") from None
        else:
            data = await self.below.read()
        self._part_of_a_record = _after_whole_records(self._part_of_a_record + data)
        return data

    async def _flush(self) -> None:
        if self._outgoing.pending:
            await self.below.write(self._outgoing.read())


def _after_whole_records(data: bytes) -> bytes:
    at = 0
    while (body := at + _RECORD_HEADER_SIZE) <= len(data):
        if (end := body + int.from_bytes(data[body - 2 : body])) > len(data):
            break
        at = end
    return data[at:]


def explain(error: ssl.SSLError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"TLS: the other end's certificate is refused: {error.verify_message}"
    if error.reason == "WRONG_VERSION_NUMBER":
        return "the other end does not speak TLS"
    return f"TLS: {(error.reason or 'the handshake was cut').lower().replace('_', ' ')}"
