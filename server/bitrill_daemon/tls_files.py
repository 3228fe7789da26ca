"""Reads a certificate, its key and a CA file once, and says what is wrong with them."""

import os
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from bitrill_daemon.errors import StartError
from bitrill_daemon.text_files import read_text


class TlsFiles:
    """The files' contents as PEM, and a context made from them.

    A server with a CA file demands client certificates. A client without one trusts the system's
    authorities.
    """

    def __init__(
        self, cert: Path | None, key: Path | None, ca: Path | None, *, is_server: bool
    ) -> None:
        # Its library is large, and a program without TLS has no use for it.
        from bitrill_daemon import certificates

        if is_server and not (cert and key):
            raise StartError("TLS needs both --tls-cert and --tls-key")
        self.context = _new_context(is_server)
        self.chain = self.key = self.authorities = b""
        self.ends: dict[str, datetime] = {}  # when each file expires, by the name of its flag
        if cert and key:
            self.chain = _read_certificates(cert, "certificate")
            self.key = _read_key(key)
            self._load_pair(cert, key)
            flag = "tls-cert" if is_server else "client-cert"
            self.ends[flag] = certificates.check_chain(self.chain, cert, only_first=True)
        if ca:
            kind = "client CA file" if is_server else "CA file"
            self.authorities = _read_certificates(ca, kind)
            self.context.load_verify_locations(cadata=self.authorities.decode())
            self.context.verify_mode = ssl.CERT_REQUIRED
            flag = "tls-client-ca" if is_server else "ca-cert"
            self.ends[flag] = certificates.check_authorities(self.authorities, f"{kind} {ca}")
        elif not is_server:
            self.context.load_default_certs()

    def _load_pair(self, cert: Path, key: Path) -> None:
        try:
            with _for_openssl(cert, self.chain) as chain, _for_openssl(key, self.key) as private:
                self.context.load_cert_chain(chain, private, password="")
        except OSError as error:
            reason = getattr(error, "reason", None)
            if reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
                problem = f"the private key {key} does not match {cert}"
            elif reason in ("EE_KEY_TOO_SMALL", "CA_KEY_TOO_SMALL", "CA_MD_TOO_WEAK"):
                problem = f"the certificate {cert} has too weak a key or signature"
            else:
                problem = f"cannot load {cert} with {key}: each must be PEM, saved as plain text"
            raise StartError(problem) from None


def _new_context(is_server: bool) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if is_server else ssl.PROTOCOL_TLS_CLIENT)
    # Trust an issuing authority without its root, as gRPC does.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def _read_pem(path: Path, kind: str) -> bytes:
    return read_text(path, kind).encode("ascii", "ignore")


def _read_certificates(path: Path, kind: str) -> bytes:
    pem = _read_pem(path, kind)
    # OpenSSL would silently accept a truncated file, and use the certificates before the cut.
    last_line = pem.rstrip().rpartition(b"\n")[2]
    is_cut = last_line.startswith(b"-") and not re.fullmatch(rb"-----END .*-----", last_line)
    if is_cut or pem.count(b"-----BEGIN") != pem.count(b"-----END"):
        raise StartError(f"the {kind} {path} is cut short")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_verify_locations(cadata=pem.decode())
    except (ssl.SSLError, ValueError):
        raise StartError(f"the {kind} {path} holds no certificate in PEM form") from None
    return pem


def _read_key(key: Path) -> bytes:
    pem = _read_pem(key, "private key")
    if b"PRIVATE KEY-----" not in pem:
        raise StartError(f"the private key {key} holds no key in PEM form")
    if b"ENCRYPTED" in pem:
        raise StartError(f"the private key {key} has a password; give one without")
    return pem


@contextmanager
def _for_openssl(path: Path, pem: bytes) -> Iterator[Path]:
    """Yield a path for OpenSSL to read. A pipe has been read already, so it is recreated."""
    if path.is_file():
        yield path
        return
    reading, writing = os.pipe()
    with open(reading, "rb"):
        with open(writing, "wb", buffering=0) as pipe:
            # If the data does not fit in the pipe, loading fails instead of blocking.
            os.set_blocking(writing, False)
            pipe.write(pem)
        yield Path(f"/dev/fd/{reading}")
