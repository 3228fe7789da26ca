"""TLS for a gRPC server, which accepts fewer kinds of certificate than OpenSSL does."""

import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc

from bitrill_daemon.addresses import LOOPBACK
from bitrill_daemon.errors import StartError
from bitrill_daemon.tls import Tls
from bitrill_daemon.tls_files import TlsFiles

_TRIAL_SECONDS = 30


class GrpcTls(Tls):
    """`credentials` always use the latest files, as `context` does for other listeners."""

    def __init__(self, cert: Path | None, key: Path | None, client_ca: Path | None) -> None:
        super().__init__(cert, key, client_ca, prepare=lambda files: _check(files, cert, client_ca))
        self._served = self.files.value
        self.credentials = grpc.dynamic_ssl_server_credentials(
            _configuration_of(self._served),
            self._fetch,  # type: ignore[arg-type]  # the stubs forget None, for no change
            client_ca is not None,
        )

    def _fetch(self) -> grpc.ServerCertificateConfiguration | None:
        """gRPC calls this before each handshake, on a thread of its own."""
        before, self._served = self._served, self.files.value
        return None if self._served is before else _configuration_of(self._served)


def _configuration_of(files: TlsFiles) -> grpc.ServerCertificateConfiguration:
    pairs = [(files.key, files.chain)]
    return grpc.ssl_server_certificate_configuration(pairs, files.authorities or None)


def _check(files: TlsFiles, cert: Path | None, client_ca: Path | None) -> None:
    from bitrill_daemon import certificates

    assert cert
    if not certificates.has_key_for_grpc(files.chain):
        raise StartError(
            f"the certificate {cert} needs a key that gRPC accepts: RSA, P-256 or P-384"
        )
    certificates.check_chain(files.chain, cert)
    if _is_served(files.key, files.chain, files.authorities):
        return
    if files.authorities and _is_served(files.key, files.chain, b""):
        raise StartError(f"gRPC cannot load the client CA file {client_ca}")
    raise StartError(
        f"gRPC cannot serve the certificate {cert}: use a two-prime RSA key, or a P-256 or P-384"
        " key that names its curve"
    )


def _is_served(key: bytes, chain: bytes, authorities: bytes) -> bool:
    """Test the files by making one handshake with a temporary server that has no services.

    A running server that cannot use them would silently keep its old certificate.
    """
    client = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    client.check_hostname, client.verify_mode = False, ssl.CERT_NONE
    client.set_alpn_protocols(["h2"])
    credentials = grpc.ssl_server_credentials([(key, chain)], authorities or None)
    server = grpc.server(ThreadPoolExecutor(1), options=[("grpc.so_reuseport", 0)])
    try:
        port = server.add_secure_port(f"{LOOPBACK}:0", credentials)
    except RuntimeError:
        return False
    server.start()
    try:
        with socket.create_connection((LOOPBACK, port), _TRIAL_SECONDS) as connection:
            client.wrap_socket(connection).close()
    except (ssl.SSLError, ConnectionResetError):
        return False
    except OSError as error:
        raise StartError(f"cannot try the certificate on loopback: {error}") from None
    finally:
        server.stop(None).wait()
    return True
