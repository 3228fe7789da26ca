"""TLS between the two ends. asyncio's own would keep 256 KiB for each connection."""

import ssl
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from bitrill import OptionError
from bitrill._engine import read_text_file
from bitrill_client._tunnel.sockets import READ_SIZE, Socket

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class TlsFiles:
    """An exit needs `cert` and `key`. Given a `ca`, an end trusts no other authority."""

    cert: str | None
    key: str | None
    ca: str | None
    server_name: str | None = None  # what an entry expects in the exit's certificate

    def load(self) -> ssl.SSLContext:
        if self.server_name:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            if not self.ca:
                context.load_default_certs()
        else:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.verify_mode = ssl.CERT_REQUIRED if self.ca else ssl.CERT_NONE
            context.num_tickets = 0
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        if self.ca:
            try:
                pem = read_text_file(self.ca).encode("ascii", "ignore").decode()
                context.load_verify_locations(cadata=pem)
            except (ssl.SSLError, ValueError):
                raise OptionError(f"{self.ca} holds no certificate in PEM form") from None
        if self.cert and self.key:
            for path in (self.cert, self.key):
                open(path, "rb").close()  # OpenSSL would not say which one is missing
            try:
                context.load_cert_chain(self.cert, self.key, password="")
            except ssl.SSLError:
                raise OptionError(
                    f"{self.cert} and {self.key} are not a PEM certificate and its unencrypted key"
                ) from None
        return context


class TlsSocket:
    """The link marks its own end, so TLS's closing alert is neither sent nor needed."""

    def __init__(self, below: Socket, context: ssl.SSLContext, server_name: str | None) -> None:
        self._below = below
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(
            self._incoming, self._outgoing, server_side=not server_name, server_hostname=server_name
        )

    async def shake_hands(self) -> None:
        try:
            await self._feeding(self._tls.do_handshake, answer=True)
        finally:
            with suppress(OSError):  # the last flight, or an alert that tells the peer the cause
                await self._flush()

    async def read(self) -> bytes:
        try:
            return await self._feeding(lambda: self._tls.read(READ_SIZE), answer=False)
        except ssl.SSLEOFError:
            return b""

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
            if data := await self._below.read():
                self._incoming.write(data)
            else:
                self._incoming.write_eof()

    async def _flush(self) -> None:
        if self._outgoing.pending:
            await self._below.write(self._outgoing.read())


def explain(error: ssl.SSLError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"TLS: the other end's certificate is refused: {error.verify_message}"
    if error.reason == "WRONG_VERSION_NUMBER":
        return "the other end does not speak TLS"
    return f"TLS: {(error.reason or 'the handshake was cut').lower().replace('_', ' ')}"
