"""Loads TLS files, and says what is wrong with them where gRPC would only fail to bind."""

import re
import ssl
from pathlib import Path

import grpc

from bitrill_server._access.reloading import Reloader
from bitrill_server._settings.settings import Settings
from bitrill_server._settings.text_files import read_text
from bitrill_server._start_error import StartError


class TlsFiles:
    def __init__(self, settings: Settings) -> None:
        # Its library is large, and a server without TLS has no use for it.
        from bitrill_server._access import certificates

        cert, key, client_ca = settings.tls_cert, settings.tls_key, settings.tls_client_ca
        if not (cert and key):
            raise StartError("TLS needs both --tls-cert and --tls-key")
        chain = _read_certificates(cert, "certificate")
        private_key = _read_key(key, cert)
        # When each file stops working, by the name of its setting.
        self.ends = {"tls-cert": certificates.check_chain(chain, cert)}
        authorities = None
        if client_ca:
            authorities = _read_certificates(client_ca, "client CA file")
            self.ends["tls-client-ca"] = certificates.check_authorities(authorities, client_ca)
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
        reason = getattr(error, "reason", None)
        if reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise StartError(f"the private key {key} is not that of {cert}") from None
        if reason in ("EE_KEY_TOO_SMALL", "CA_KEY_TOO_SMALL", "CA_MD_TOO_WEAK"):
            raise StartError(f"the certificate {cert} has too weak a key or signature") from None
        raise StartError(
            f"cannot load {cert} with {key}: each must be sound PEM, saved as plain text"
        ) from None
    return pem
