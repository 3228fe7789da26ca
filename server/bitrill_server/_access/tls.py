"""Loads TLS files, and says what is wrong with them where gRPC would only fail to bind."""

import ssl
from pathlib import Path

import grpc

from bitrill_server._settings.settings import Settings
from bitrill_server._settings.text_files import read_text
from bitrill_server._start_error import StartError


def server_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    cert, key, client_ca = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if not (cert or key or client_ca):
        return None
    if not (cert and key):
        raise StartError("TLS needs both --tls-cert and --tls-key")
    chain = _read_certificates(cert, "certificate")
    private_key = _read_key(key, cert)
    authorities = _read_certificates(client_ca, "client CA file") if client_ca else None
    return grpc.ssl_server_credentials(
        [(private_key, chain)], authorities, require_client_auth=authorities is not None
    )


def _read_pem(path: Path, kind: str) -> bytes:
    return read_text(path, kind).encode("ascii", "ignore")


def _read_certificates(path: Path, kind: str) -> bytes:
    pem = _read_pem(path, kind)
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
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise StartError(f"the private key {key} is not that of {cert}") from None
        raise StartError(
            f"cannot load {cert} with {key}: each must be sound PEM, saved as plain text"
        ) from None
    return pem
