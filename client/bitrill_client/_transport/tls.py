"""The files that secure a connection."""

from __future__ import annotations

import ssl
from codecs import BOM_UTF8
from dataclasses import dataclass
from os import fspath
from pathlib import Path
from typing import TYPE_CHECKING

from bitrill._errors import OptionError

if TYPE_CHECKING:
    from _typeshed import StrPath


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files.

    `ca_cert` vouches for the server in place of the usual roots. `client_cert` and `client_key`
    go together, for mutual TLS.
    """

    ca_cert: StrPath | None = None
    client_cert: StrPath | None = None
    client_key: StrPath | None = None


def read_pem_files(tls: Tls) -> tuple[bytes | None, bytes | None, bytes | None]:
    """The roots, the key and the chain. They are checked here, since gRPC names no cause."""
    if (tls.client_cert is None) != (tls.client_key is None):
        raise OptionError("mutual TLS needs both a client certificate and its key")
    contents = _read(tls.ca_cert), _read(tls.client_key), _read(tls.client_cert)

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if tls.ca_cert is not None:
        try:
            context.load_verify_locations(tls.ca_cert)
        except ssl.SSLError:
            raise OptionError(f"{fspath(tls.ca_cert)!r} holds no PEM certificate") from None
    if tls.client_cert is not None and tls.client_key is not None:
        try:
            context.load_cert_chain(tls.client_cert, tls.client_key, password="")
        except ssl.SSLError:
            raise OptionError(
                f"{fspath(tls.client_cert)!r} and {fspath(tls.client_key)!r} are not "
                "a PEM certificate and its unencrypted key"
            ) from None
    return contents


def _read(path: StrPath | None) -> bytes | None:
    # The checks above pass over a byte-order mark, and gRPC does not.
    return None if path is None else Path(path).read_bytes().removeprefix(BOM_UTF8)
