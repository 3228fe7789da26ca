"""Loads TLS files, and says what is wrong with them where gRPC would only fail to bind."""

import re
import ssl
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import grpc

from bitrill_server._access.reloading import Reloader
from bitrill_server._settings.settings import Settings
from bitrill_server._settings.text_files import read_text
from bitrill_server._start_error import StartError

_CERTIFICATE = re.compile(rb"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)


class Validity(NamedTuple):
    start: float
    end: float


class TlsFiles:
    def __init__(self, settings: Settings) -> None:
        cert, key, client_ca = settings.tls_cert, settings.tls_key, settings.tls_client_ca
        if not (cert and key):
            raise StartError("TLS needs both --tls-cert and --tls-key")
        chain = _read_certificates(cert, "certificate")
        private_key = _read_key(key, cert)
        # When each file stops working, by the name of its setting.
        self.ends = {"tls-cert": _end_of_chain(chain, cert)}
        authorities = None
        if client_ca:
            authorities = _read_certificates(client_ca, "client CA file")
            self.ends["tls-client-ca"] = _end_of_authorities(authorities, client_ca)
        self.configuration = grpc.ssl_server_certificate_configuration(
            [(private_key, chain)], authorities
        )


class Tls:
    """Each new connection gets the files that were last read."""

    def __init__(self, settings: Settings, paths: list[Path]) -> None:
        self.files: Reloader[TlsFiles] = Reloader("tls", paths, lambda _: TlsFiles(settings))
        self._served = self.files.value
        self.credentials = grpc.dynamic_ssl_server_credentials(
            self._served.configuration,
            self._fetch,  # type: ignore[arg-type]  # the stubs forget None, for no change
            settings.tls_client_ca is not None,
        )

    def _fetch(self) -> grpc.ServerCertificateConfiguration | None:
        """gRPC calls this before each handshake, on a thread of its own."""
        before, self._served = self._served, self.files.value
        return None if self._served is before else self._served.configuration


def show_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _read_pem(path: Path, kind: str) -> bytes:
    return read_text(path, kind).encode("ascii", "ignore")


def _read_certificates(path: Path, kind: str) -> bytes:
    pem = _read_pem(path, kind)
    # OpenSSL would take the certificates before the cut, and say nothing.
    last_line = pem.rstrip().rpartition(b"\n")[2]
    is_cut = last_line.startswith(b"-") and not re.fullmatch(rb"-----END .*-----", last_line)
    if is_cut or pem.count(b"-----BEGIN") != pem.count(b"-----END"):
        raise StartError(f"the {kind} {path} is cut short")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_verify_locations(cadata=pem.decode())
    except (ssl.SSLError, ValueError):
        raise StartError(f"the {kind} {path} holds no certificate in PEM form") from None
    return pem


def _read_key(key: Path, cert: Path) -> bytes:
    pem = _read_pem(key, "private key")
    if b"PRIVATE KEY-----" not in pem:
        raise StartError(f"the private key {key} holds no key in PEM form")
    if b"ENCRYPTED" in pem:
        raise StartError(f"the private key {key} has a password; give one without")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, password="")
    except OSError as error:
        if getattr(error, "reason", "") in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise StartError(f"the private key {key} is not that of {cert}") from None
        raise StartError(
            f"cannot load {cert} with {key}: each must be sound PEM, saved as plain text"
        ) from None
    return pem


def _end_of_chain(pem: bytes, path: Path) -> float:
    """A chain needs all of its certificates."""
    now, periods = time.time(), list(_validities(pem))
    for number, (start, end) in enumerate(periods, 1):
        which = f"certificate {number} in {path}" if number > 1 else f"the certificate {path}"
        if end < now:
            raise StartError(f"{which} expired on {show_time(end)}: renew it")
        if start > now:
            raise StartError(f"{which} is not valid until {show_time(start)}: check the clock")
    return min((period.end for period in periods), default=float("inf"))


def _end_of_authorities(pem: bytes, path: Path) -> float:
    """The next end among them. Bundles often keep old authorities, which do no harm."""
    now, ends = time.time(), [period.end for period in _validities(pem)]
    if ends and max(ends) < now:
        raise StartError(f"the client CA file {path} expired on {show_time(max(ends))}: renew it")
    return min((end for end in ends if end >= now), default=float("inf"))


def _validities(pem: bytes) -> Iterator[Validity]:
    from cryptography import x509  # large, and a server without TLS has no use for it

    for block in _CERTIFICATE.findall(pem):
        with suppress(ValueError, x509.InvalidVersion):  # it is stricter than TLS itself
            parsed = x509.load_pem_x509_certificate(block)
            start, end = parsed.not_valid_before_utc, parsed.not_valid_after_utc
            yield Validity(start.timestamp(), end.timestamp())
