"""The files that secure a connection, and what to do when a handshake fails."""

from __future__ import annotations

import os
import re
import ssl
from codecs import BOM_UTF8
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bitrill import OptionError
from bitrill._engine import quote, read_small_file

if TYPE_CHECKING:
    from _typeshed import StrPath


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files, and the server name to expect.

    `ca_cert` is trusted instead of the usual root certificates. `client_cert` and `client_key` go
    together, for mutual TLS. `server_name` is the name that the server's certificate must have, if
    that differs from the host in the address.
    """

    ca_cert: StrPath | None = None
    client_cert: StrPath | None = None
    client_key: StrPath | None = None
    server_name: str | None = None


def checked_tls(tls: bool | StrPath | Tls) -> Tls | None:
    """What a client's `tls` asks for. None is plain text."""
    if not tls:
        return None
    if isinstance(tls, str | os.PathLike):
        return Tls(tls)
    if isinstance(tls, int):
        return Tls()
    if not isinstance(tls, Tls):
        raise TypeError(f"tls takes True, a PEM file's path or a Tls, not {type(tls).__name__}")
    if tls.server_name is not None and not _is_host(tls.server_name):
        raise OptionError(f"the TLS server name must be a host, not {quote(tls.server_name)}")
    return tls


def _is_host(name: str) -> bool:
    return bool(re.fullmatch(r"[\w.-]+(:[0-9]+)?|\[?[0-9a-f:.]+\]?", name, re.ASCII | re.I))


def read_pem_files(tls: Tls) -> tuple[bytes | None, bytes | None, bytes | None]:
    """The roots, the key and the chain. They are checked here, since gRPC names no cause."""
    if (tls.client_cert is None) != (tls.client_key is None):
        raise OptionError(
            "mutual TLS needs both a client certificate and its key (--client-cert, --client-key)"
        )
    roots = _roots_of_the_environment() if tls.ca_cert is None else _roots(tls.ca_cert, "--ca-cert")
    if tls.client_cert is None or tls.client_key is None:
        return roots, None, None
    key, chain = _read(tls.client_key), _read(tls.client_cert)
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_cert_chain(tls.client_cert, tls.client_key, password="")
    except ssl.SSLError:
        raise OptionError(
            f"{os.fspath(tls.client_cert)!r} and {os.fspath(tls.client_key)!r} are not "
            "a PEM certificate and its unencrypted key (--client-cert, --client-key)"
        ) from None
    return roots, key, chain


def _roots_of_the_environment() -> bytes | None:
    """gRPC has roots and a variable of its own, and reads neither of OpenSSL's variables."""
    file, folders = os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR", "")
    if not (file or folders):
        return None
    others = [os.environ.get("GRPC_DEFAULT_SSL_ROOTS_FILE_PATH")]
    for folder in filter(None, folders.split(os.pathsep)):
        others += map(str, Path(folder).glob("????????.[0-9]"))
    roots = []
    if file:
        try:
            roots.append(_roots(file, "SSL_CERT_FILE"))
        except OSError as error:
            raise OptionError(f"cannot read {file!r}: {error.strerror} (SSL_CERT_FILE)") from None
    else:
        others.append(ssl.get_default_verify_paths().cafile)
    for path in filter(None, others):
        with suppress(OSError):
            roots.append(_read(path))
    return b"\n".join(roots) or None


def _roots(path: StrPath, setting: str) -> bytes:
    roots = _read(path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        raise OptionError(f"{os.fspath(path)!r} holds no PEM certificate ({setting})") from None
    return roots


def _read(path: StrPath) -> bytes:
    # The checks above ignore a byte-order mark, but gRPC does not.
    return read_small_file(path).removeprefix(BOM_UTF8)


_CLIENT_CERT = "--client-cert and --client-key (client_cert and client_key of Tls)"

# By what gRPC's message holds. The first that matches is the cause.
_CAUSES = {
    r"Hostname Verification|Peer name .* is not in peer certificate": (
        "its certificate is for another name: give that name with --tls-server-name"
        " (server_name of Tls)"
    ),
    r"certificate has expired": "its certificate has expired: renew the server's --tls-cert",
    r"certificate is not yet valid": (
        "its certificate is not valid yet: check this machine's clock, and the server's --tls-cert"
    ),
    r"CERTIFICATE_VERIFY_FAILED.*(issuer|self.signed|signature|first certificate)": (
        "no authority that is trusted here signed its certificate: name the authority's file with"
        " --ca-cert (ca_cert of Tls)"
    ),
    r"WRONG_VERSION_NUMBER": (
        "it does not speak TLS: leave out --tls and --ca-cert (tls=False), or start it with"
        " --tls-cert and --tls-key"
    ),
    r"ALERT_\w*(CERTIFICATE|UNKNOWN_CA)": (
        f"it demands a valid client certificate from an authority of its own: give {_CLIENT_CERT}"
    ),
}
_HUNG_UP = r"Socket closed|Connection reset|Broken pipe|End of TCP stream|Handshake read failed"


def advice_for(failure: str, tls: Tls | None) -> str | None:
    """Return the cause and the fix, if gRPC's `failure` looks like a TLS problem."""
    for sign, cause in _CAUSES.items():
        if re.search(sign, failure):
            return cause
    if found := re.search(r"CERTIFICATE_VERIFY_FAILED: ([^:]+)", failure):
        return f"its certificate was refused ({found[1]}): check --ca-cert and its --tls-cert"
    if not re.search(_HUNG_UP, failure):
        return None
    # A gRPC server gives no reason when it turns a client away.
    if tls is None:
        return "it hung up, as it does if it wants TLS: give --tls or --ca-cert (tls=...)"
    if tls.client_cert is None:
        return f"it hung up, as it does if it demands a client certificate: give {_CLIENT_CERT}"
    return (
        "it hung up, as it does if the client certificate (--client-cert) has expired, or is not"
        " from an authority in the server's --tls-client-ca"
    )
