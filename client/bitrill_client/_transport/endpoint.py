"""Where the server is, how to connect to it, and how long to keep trying."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from types import ModuleType
from typing import TYPE_CHECKING, Any

import grpc

from bitrill import BitrillError, OptionError
from bitrill._engine import quote
from bitrill_client._errors import ServiceError
from bitrill_client._transport import forks
from bitrill_client._transport.retry import Retry
from bitrill_client._transport.status import from_status
from bitrill_client._transport.tls import Tls, checked_tls, read_pem_files
from bitrill_proto._transport import KEEPALIVE_OPTIONS

if TYPE_CHECKING:
    from _typeshed import StrPath

DEFAULT_ADDRESS = "127.0.0.1:50051"
DEFAULT_RETRY_FOR = 15.0
_CALL_TIMEOUT = 60.0
_PURGE_TIMEOUT = 660.0  # the server may take ten minutes to rewrite its database

CHANNEL_OPTIONS = (
    *KEEPALIVE_OPTIONS,
    # Spread calls over every address that the name has.
    ("grpc.lb_policy_name", "round_robin"),
    # gRPC would wait up to two minutes before it looked for a restarted server.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    # Despite its name, this is how long an attempt to connect may take.
    ("grpc.min_reconnect_backoff_ms", 5000),
    # A new client must not inherit the failed connection of an older one.
    ("grpc.use_local_subchannel_pool", 1),
)

_PROXY_VARIABLES = ("grpc_proxy", "https_proxy", "http_proxy")  # in gRPC's order

_LONGEST_TIMEOUT = 1e8  # gRPC treats a deadline that overflows as already expired


class Endpoint:
    """A client's checked settings, and whether it has been closed."""

    def __init__(
        self,
        address: str,
        token: str | None,
        tls: bool | StrPath | Tls,
        timeout: float | None,
        retry_for: float,
    ) -> None:
        self.address = address.strip()
        if not self.address or re.match(r"(?i)(http|grpc)s?://", self.address):
            raise OptionError(f"write the server's address as HOST:PORT, not {quote(address)}")
        if (port := re.fullmatch(r"[^/]*:([0-9]+)", self.address)) and int(port[1]) > 65535:
            raise OptionError(f"the port in {quote(address)} is above 65535")
        self._token = token
        self.metadata = () if token is None else (("authorization", _bearer(token)),)
        self._tls = checked_tls(tls)
        self._pem_files = read_pem_files(self._tls) if self._tls else ()
        self.timeout = checked_timeout(timeout)
        if not retry_for >= 0:
            raise OptionError(f"retry_for must be 0 or more seconds, not {quote(retry_for)}")
        self.retry_for = retry_for
        self.closed = False
        self._on_close: dict[Callable[[], None], object] = {}

    @property
    def arguments(self) -> tuple[str, str | None, bool | Tls, float | None, float]:
        """The arguments that make an endpoint like this one, for use in another process."""
        return self.address, self._token, self._tls or False, self.timeout, self.retry_for

    def retry_of(self, method: str) -> Retry:
        """The timeout and retries of a call that is not a stream."""
        timeout = self.timeout or (_PURGE_TIMEOUT if method == "PurgeCodebook" else _CALL_TIMEOUT)
        # A report that arrived twice would be counted twice.
        return Retry(timeout, 0 if method == "Report" else self.retry_for)

    def open_channel(self, api: ModuleType, *more_options: tuple[str, int]) -> Any:
        """A channel of `grpc` or of `grpc.aio`."""
        options = [*CHANNEL_OPTIONS, *more_options]
        if is_loopback(self.address):
            # gRPC would ask the proxy in http_proxy for the proxy's own loopback.
            options.append(("grpc.enable_http_proxy", 0))
        if self._tls is None:
            return api.insecure_channel(self.address, options)
        if self._tls.server_name:
            options.append(("grpc.ssl_target_name_override", self._tls.server_name))
        credentials = grpc.ssl_channel_credentials(*self._pem_files)
        return api.secure_channel(self.address, credentials, options)

    def close(self) -> None:
        self.closed = True
        for wake, process in list(self._on_close.items()):
            if process is forks.current:
                wake()

    @contextmanager
    def waking(self, wake: Callable[[], None]) -> Iterator[None]:
        """Call `wake` if the client is closed within the block."""
        self._on_close[wake] = forks.current
        try:
            yield
        finally:
            del self._on_close[wake]

    def check_open(self) -> None:
        if self.closed:
            raise ServiceError("the client is closed")

    def explain(self, status: grpc.RpcError) -> BitrillError:
        self.check_open()
        return from_status(status, self._route(), self._tls)

    def _route(self) -> str:
        """gRPC reports a proxy's failure as the server's."""
        proxy = next(filter(os.environ.get, _PROXY_VARIABLES), None)
        if proxy is None or is_loopback(self.address) or self.address.startswith("unix"):
            return self.address
        return f"{self.address} (through {proxy}, unless no_proxy names it)"


def is_loopback(target: str) -> bool:
    """Whether a gRPC target, such as `dns:///localhost:1` or `ipv4:A:1,B:2`, names this machine."""
    places = re.sub(r"^(dns|ipv4|ipv6):(//[^/]*/|/)?", "", target).split(",")
    hosts = (re.sub(r"^\[(.*)\].*|^([^:]*):[^:]*$", r"\1\2", place) for place in places)
    return any(map(_is_this_machine, hosts))


def _is_this_machine(host: str) -> bool:
    try:
        address = ip_address(host.lower().removeprefix("::ffff:"))
    except ValueError:
        return host.lower().rstrip(".").rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified


def checked_timeout(timeout: float | None) -> float | None:
    if timeout is None:
        return None
    if not timeout > 0:
        raise OptionError(f"timeout must be more than 0 seconds, not {quote(timeout)}")
    return min(timeout, _LONGEST_TIMEOUT)


def _bearer(token: str) -> str:
    token = token.removeprefix("\ufeff").strip()
    if not re.fullmatch(r"[!-~]+", token):
        raise OptionError("a token must be one word of printable ASCII")
    return f"Bearer {token}"
