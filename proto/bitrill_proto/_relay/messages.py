"""Requests and answers, and the lists of strings that are their heads on the link."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum
from functools import lru_cache
from itertools import chain
from typing import NamedTuple, Self
from urllib.parse import quote

from grpc import StatusCode

from bitrill_proto._relay.wire import damaged

Fields = Sequence[tuple[bytes, bytes]]  # names are in lower case

TOKEN = re.compile(rb"[\w!#$%&'*+.^`|~-]+")  # an HTTP method, or a field's name
USE_THE_TUNNEL = "carry them with `bitrill tunnel`"
STREAMING_CALL = f"the relay carries only unary calls, not streaming ones: {USE_THE_TUNNEL}"
# How long a gRPC stream may stay open after its first message before it counts as streaming.
UNARY_SECONDS = 2.0

_CREDENTIAL = re.compile(rb"auth|cookie|credential|jwt|key|passw|secret|session|signature|token")
_TRAILERS = b"", b""
# These describe one connection or one way to frame a body, and the next hop sets its own.
_HOP_BY_HOP = frozenset(
    b"connection content-length expect host http2-settings keep-alive proxy-authenticate"
    b" proxy-authorization proxy-connection te trailer transfer-encoding upgrade".split()
)


class Strings(NamedTuple):
    """A head."""

    strings: list[bytes]
    secrets: set[int]  # the indexes of credentials


class Request(NamedTuple):
    method: bytes
    target: bytes  # the path and query
    fields: Fields
    encoding: bytes = b""  # that the server must apply to the body again

    def head(self) -> Strings:
        head = _head([self.method, self.encoding, self.target], self.fields)
        if _CREDENTIAL.search(self.target.partition(b"?")[2].lower()):
            head.secrets.add(2)
        return head

    @classmethod
    def from_head(cls, strings: list[bytes]) -> Self:
        if len(strings) < 3 or not len(strings) % 2:
            raise damaged("a request's head is incomplete")
        method, encoding, target = strings[:3]
        return cls(method, target, _pairs(strings[3:]), encoding)


class Answer(NamedTuple):
    status: int  # of HTTP or of gRPC
    text: bytes = b""  # HTTP's reason phrase, or gRPC's percent-encoded message
    fields: Fields = ()
    body: bytes = b""  # for gRPC, the message, which only a status of 0 has
    trailers: Fields = ()

    def head(self) -> Strings:
        fields = [*self.fields, _TRAILERS, *self.trailers] if self.trailers else self.fields
        return _head([b"%d" % self.status, self.text], fields)

    @classmethod
    def from_head(cls, strings: list[bytes], body: bytes) -> Self:
        if not strings or len(strings) % 2 or len(strings[0]) > 3 or not strings[0].isdigit():
            raise damaged("an answer's head is incomplete")
        pairs = _pairs(strings[2:])
        end = pairs.index(_TRAILERS) if _TRAILERS in pairs else len(pairs)
        return cls(int(strings[0]), strings[1], pairs[:end], body, pairs[end + 1 :])


class Failure(Enum):
    """Our own failures, as an HTTP status and a gRPC code.

    OTLP senders retry on 502, 503, 504, UNAVAILABLE and DEADLINE_EXCEEDED, and drop their data on
    the others. So whatever may succeed later must be one of the first three here.
    """

    UNAVAILABLE = 503, StatusCode.UNAVAILABLE
    UPSTREAM = 502, StatusCode.UNAVAILABLE
    DEADLINE = 504, StatusCode.DEADLINE_EXCEEDED
    CANCELLED = 499, StatusCode.CANCELLED
    BAD_REQUEST = 400, StatusCode.INVALID_ARGUMENT
    TOO_LARGE = 413, StatusCode.RESOURCE_EXHAUSTED
    UNSUPPORTED = 501, StatusCode.UNIMPLEMENTED


class Failed(Exception):
    """Fails one request. The message goes to its sender."""

    def __init__(self, failure: Failure, message: str) -> None:
        super().__init__(message)
        self.failure = failure

    def answer(self, *, is_grpc: bool) -> Answer:
        (status, code), text = self.failure.value, f"bitrill relay: {str(self)[:500]}"
        if is_grpc:
            return Answer(code.value[0], grpc_text(text))
        fields = [(b"content-type", b"text/plain; charset=utf-8")]
        if self.failure is Failure.UNAVAILABLE:
            fields.append((b"retry-after", b"1"))
        return Answer(status, b"", fields, f"{text}\n".encode(errors="replace"))


def grpc_text(text: str) -> bytes:
    return quote(text, safe=" !\"#$&'()*+,/:;<=>?@[\\]^`{|}", errors="replace").strip().encode()


def end_to_end(fields: Iterable[tuple[bytes, bytes]]) -> list[tuple[bytes, bytes]]:
    """HTTP fields with lower-case names, less those that a proxy must not pass on."""
    lowered = [(name.lower(), value) for name, value in fields]
    dropped = _HOP_BY_HOP
    for name, value in lowered:
        if name == b"connection":
            dropped = dropped.union(word.strip() for word in value.lower().split(b","))
    return [field for field in lowered if field[0] not in dropped]


def _head(first: list[bytes], fields: Fields) -> Strings:
    secrets = {
        len(first) + 2 * index + 1 for index, (name, _) in enumerate(fields) if _is_credential(name)
    }
    return Strings([*first, *chain.from_iterable(fields)], secrets)


@lru_cache(256)
def _is_credential(name: bytes) -> bool:
    return _CREDENTIAL.search(name) is not None


def _pairs(strings: list[bytes]) -> list[tuple[bytes, bytes]]:
    return list(zip(strings[::2], strings[1::2], strict=True))
