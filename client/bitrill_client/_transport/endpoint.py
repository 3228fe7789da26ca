"""Where the server is, how to connect to it, and how long to keep trying."""

import re

import grpc

from bitrill._errors import BitrillError, OptionError
from bitrill._text import quote
from bitrill_client._errors import ServiceError
from bitrill_client._transport.status import from_status
from bitrill_client._transport.tls import Tls, read_pem_files
from bitrill_proto._transport import KEEPALIVE_OPTIONS

DEFAULT_ADDRESS = "127.0.0.1:50051"
DEFAULT_RETRY_FOR = 15.0
DEFAULT_CALL_TIMEOUT = 60.0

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

_LONGEST_TIMEOUT = 1e8  # gRPC takes a deadline that overflows for one that has passed


class Endpoint:
    """A client's checked settings, and whether it has been closed."""

    def __init__(
        self,
        address: str,
        token: str | None,
        tls: bool | Tls,
        timeout: float | None,
        retry_for: float,
    ) -> None:
        self.address = address.strip()
        if not self.address or re.match(r"(?i)(http|grpc)s?://", self.address):
            raise OptionError(f"write the server's address as HOST:PORT, not {quote(address)}")
        if (port := re.fullmatch(r"[^/]*:([0-9]+)", self.address)) and int(port[1]) > 65535:
            raise OptionError(f"the port in {quote(address)} is above 65535")
        self.metadata = () if token is None else (("authorization", _bearer(token)),)
        self.credentials = None
        if tls:
            files = read_pem_files(tls if isinstance(tls, Tls) else Tls())
            self.credentials = grpc.ssl_channel_credentials(*files)
        self.timeout = checked_timeout(timeout)
        self.call_timeout = self.timeout or DEFAULT_CALL_TIMEOUT
        if not retry_for >= 0:
            raise OptionError(f"retry_for must be 0 or more seconds, not {quote(retry_for)}")
        self.retry_for = retry_for
        self.closed = False

    def check_open(self) -> None:
        if self.closed:
            raise ServiceError("the client is closed")

    def explain(self, status: grpc.RpcError) -> BitrillError:
        self.check_open()
        return from_status(status, self.address)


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
