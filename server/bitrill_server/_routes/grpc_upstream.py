"""Calls a gRPC upstream, without knowing its messages."""

import asyncio
import base64
import re
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import grpc

from bitrill_daemon.tls_files import TlsFiles
from bitrill_proto._relay.messages import (
    STREAMING_CALL,
    UNARY_SECONDS,
    Answer,
    Failed,
    Failure,
    Fields,
    Request,
    end_to_end,
    grpc_text,
)
from bitrill_proto._relay.strings import MAX_HEAD_SIZE
from bitrill_server._routes.targets import Target

_METHOD = re.compile(rb"/[!-.0-~]+/[!-.0-~]+")
_NAME, _VALUE = re.compile(rb"[a-z0-9_.-]+"), re.compile(rb"[ -~]*")
_OPTIONS = (
    ("grpc.enable_retries", 0),
    # Neither a proxy in the environment nor a record in DNS may change where or how calls go.
    ("grpc.enable_http_proxy", 0),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.lb_policy_name", "round_robin"),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    ("grpc.min_reconnect_backoff_ms", 10_000),  # how long an attempt to connect may take
    ("grpc.dns_min_time_between_resolutions_ms", 1000),
    ("grpc.max_metadata_size", MAX_HEAD_SIZE),
)


class GrpcUpstream:
    is_grpc = True

    def __init__(self, target: Target, tls: TlsFiles | None, max_body_size: int) -> None:
        # Without the scheme, gRPC would mistake a host called `unix` or `xds` for a scheme.
        self._target = f"dns:///{target.address}"
        self._tls = tls
        self._options = [*_OPTIONS, ("grpc.max_receive_message_length", max_body_size)]

    @cached_property
    def _channel(self) -> grpc.aio.Channel:
        if self._tls is None:
            return grpc.aio.insecure_channel(self._target, self._options)
        credentials = grpc.ssl_channel_credentials(self._tls.authorities or None)
        return grpc.aio.secure_channel(self._target, credentials, self._options)

    async def call(
        self, request: Request, body: bytes, timeout: float | None, hold: Callable[[int], None]
    ) -> Answer:
        if not _METHOD.fullmatch(request.target):
            raise Failed(Failure.UNSUPPORTED, "the path is not a gRPC method")
        # As a unary call, a method that streams its answers would hang or lose all but the first.
        method: Any = self._channel.unary_stream(request.target.decode())
        call = method(body, timeout=timeout, metadata=_metadata(request.fields))
        try:
            message = await _only_message(call)
            code, details = await call.code(), await call.details()
            headers, trailers = await call.initial_metadata(), await call.trailing_metadata()
        finally:
            call.cancel()
        if message is None and code is grpc.StatusCode.OK:
            raise Failed(Failure.UNSUPPORTED, STREAMING_CALL)
        hold(len(message or b""))
        text = grpc_text(details or "")
        return Answer(code.value[0], text, _fields(headers), message or b"", _fields(trailers))


async def _only_message(call: Any) -> bytes | None:
    try:
        message = await call.read()
        if not isinstance(message, bytes):
            return None
        async with asyncio.timeout(UNARY_SECONDS):
            if not isinstance(await call.read(), bytes):
                return message
    except grpc.aio.AioRpcError:
        return None
    except TimeoutError:
        pass
    raise Failed(Failure.UNSUPPORTED, STREAMING_CALL)


def _metadata(fields: Fields) -> tuple[tuple[str, str | bytes], ...]:
    metadata: list[tuple[str, str | bytes]] = []
    for name, value in end_to_end(fields):
        if not (_NAME.fullmatch(name) and _VALUE.fullmatch(value)):
            raise Failed(Failure.BAD_REQUEST, "the metadata holds a character that gRPC forbids")
        if not name.endswith(b"-bin"):
            metadata.append((name.decode(), value.decode()))
            continue
        try:
            metadata += [(name.decode(), base64.b64decode(v + b"==")) for v in value.split(b",")]
        except ValueError:
            raise Failed(Failure.BAD_REQUEST, "binary metadata is not base64") from None
    return tuple(metadata)


def _fields(metadata: Iterable[tuple[str, str | bytes]] | None) -> Fields:
    return [
        (name.encode(), value.encode() if isinstance(value, str) else _base64(value))
        for name, value in metadata or ()
    ]


def _base64(value: bytes) -> bytes:
    return base64.b64encode(value).rstrip(b"=")
