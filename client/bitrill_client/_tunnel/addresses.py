"""Where a tunnel listens and connects."""

import asyncio
import ipaddress
import os
import re
import socket
from typing import NamedTuple, Self

from bitrill import OptionError
from bitrill._engine import quote

_LOOPBACK = "127.0.0.1"
_ADDRESS = r"(?:(?:\[(?P<v6>[^\]]+)\]|(?P<host>[^\s:/\[\]]*)):)?(?P<port>[0-9]{1,5})"


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """A port alone is on loopback."""
        match = re.fullmatch(_ADDRESS, text.strip())
        if not match or int(match["port"]) > 0xFFFF:
            raise OptionError(
                f"{quote(text)} is not an address such as 7000, host:7000 or [::1]:7000"
            )
        host = match["v6"] or match["host"] or _LOOPBACK
        try:
            host.encode("idna")
        except UnicodeError:
            raise OptionError(f"{quote(host)} is not a host name") from None
        return cls(host, int(match["port"]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def listen(address: Address) -> socket.socket:
    """Of a name's addresses, it takes one of IPv4 if there is any."""
    try:
        family, _, _, _, place = min(socket.getaddrinfo(*address, type=socket.SOCK_STREAM))
        both = address.host == "::" and socket.has_dualstack_ipv6()
        listener = socket.create_server(
            place, family=family, backlog=socket.SOMAXCONN, dualstack_ipv6=both
        )
    except OSError as error:
        raise OSError(f"cannot listen on {address}: {cause_of(error)}") from None
    listener.setblocking(False)
    return listener


def address_of(listener: socket.socket) -> Address:
    return Address(*listener.getsockname()[:2])


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(address_of(listener).host).is_loopback


async def connect(address: Address, timeout: float) -> socket.socket:
    """A name's addresses share the time, so that one that is silent does not hide the others."""
    loop = asyncio.get_running_loop()
    try:
        found = await loop.getaddrinfo(*address, type=socket.SOCK_STREAM)
    except OSError as error:
        raise OSError(f"cannot reach {address}: {cause_of(error)}") from None
    cause = ""
    for family, kind, _, _, place in found:
        connection = socket.socket(family, kind)
        try:
            connection.setblocking(False)
            async with asyncio.timeout(timeout / len(found)):
                await loop.sock_connect(connection, place)
            return connection
        except BaseException as error:
            connection.close()
            if not isinstance(error, OSError):
                raise
            cause = cause_of(error)
    raise OSError(f"cannot reach {address}: {cause}")


def cause_of(error: OSError) -> str:
    if error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return error.strerror or str(error) or "timed out"
