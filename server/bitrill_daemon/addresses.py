"""Parses `HOST:PORT`, and listens there."""

import ipaddress
import re
import socket
from typing import NamedTuple, Self

from bitrill import OptionError
from bitrill._engine import quote
from bitrill_daemon.errors import StartError, cause_of

LOOPBACK, EVERY_INTERFACE = "127.0.0.1", "0.0.0.0"
_ADDRESS = re.compile(r"(?:(?:\[(?P<v6>[\w:.%-]+)\]|(?P<host>[\w.-]*)):)?(?P<port>[0-9]{1,5})")


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, empty_host: str = LOOPBACK) -> Self:
        """`PORT` is on loopback, and `:PORT` is on `empty_host`."""
        match = _ADDRESS.fullmatch(text.strip())
        if not match or int(match["port"]) > 0xFFFF:
            raise OptionError(
                f"{quote(text)} is not an address such as 7000, host:7000 or [::1]:7000"
            )
        host = match["v6"] or match["host"] or (empty_host if match["host"] == "" else LOOPBACK)
        try:
            host.encode("idna")
        except UnicodeError:
            raise OptionError(f"{quote(host)} is not a host name") from None
        return cls(host, int(match["port"]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def is_loopback(self) -> bool:
        """Whether all of the host's addresses are loopback. Raises OSError for an unknown name."""
        found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        return all(ipaddress.ip_address(entry[4][0]).is_loopback for entry in found)


def listen(address: Address) -> socket.socket:
    """Return a non-blocking socket. If a name has several addresses, IPv4 is preferred."""
    try:
        family, _, _, _, place = min(socket.getaddrinfo(*address, type=socket.SOCK_STREAM))
        both = address.host == "::" and socket.has_dualstack_ipv6()
        listener = socket.create_server(
            place, family=family, backlog=socket.SOMAXCONN, dualstack_ipv6=both
        )
    except OSError as error:
        raise StartError(f"cannot listen on {address}: {cause_of(error)}") from None
    listener.setblocking(False)
    return listener


def address_of(listener: socket.socket) -> Address:
    return Address(*listener.getsockname()[:2])
