"""Whether the server may, and can, listen where it was told to."""

import errno
import socket

from bitrill_daemon.addresses import Address
from bitrill_daemon.errors import StartError
from bitrill_server._settings.settings import Settings


def check_address(address: Address, settings: Settings) -> bool:
    """Return whether it is beyond loopback. gRPC would not say why it cannot bind, so try first."""
    try:
        is_exposed = not address.is_loopback()
        if is_exposed and not (settings.auth_file or settings.tls_client_ca or settings.insecure):
            raise StartError(
                f"{address} is beyond loopback, so anyone could connect: set --auth-file or"
                " --tls-client-ca, or else --insecure"
            )
        _try_binding(address)
    except OSError as error:
        raise StartError(f"cannot listen on {address}: {error.strerror}") from None
    return is_exposed


def _try_binding(address: Address) -> None:
    """One of a name's addresses must exist here, and none may be taken."""
    found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
    failures = []
    for family, kind, _, _, place in found:
        try:
            with socket.socket(family, kind) as probe:
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                probe.bind(place)
        except OSError as error:
            failures.append(error)
            if error.errno == errno.EADDRINUSE or len(failures) == len(found):
                raise
