"""Turns the protocol's errors and gRPC's statuses into exceptions."""

import re
from typing import Any

from grpc import StatusCode

from bitrill import BitrillError, LimitError
from bitrill_client import _errors
from bitrill_client._transport.tls import Tls, advice_for
from bitrill_proto._reasons import LIBRARY_ERRORS, REASON_KEY
from bitrill_proto.v1 import common_pb2 as pb

_BY_REASON: dict[pb.ErrorReason.ValueType, type[BitrillError]] = {
    **LIBRARY_ERRORS,
    pb.ERROR_REASON_RETIRED_CODEBOOK: _errors.RetiredCodebookError,
    pb.ERROR_REASON_CODEBOOK_CONFLICT: _errors.CodebookConflictError,
    pb.ERROR_REASON_BUSY: _errors.BusyError,
}
_BY_CODE: dict[int, type[BitrillError]] = {
    StatusCode.UNAVAILABLE.value[0]: _errors.UnavailableError,
    StatusCode.UNAUTHENTICATED.value[0]: _errors.AccessError,
    StatusCode.PERMISSION_DENIED.value[0]: _errors.AccessError,
    StatusCode.RESOURCE_EXHAUSTED.value[0]: LimitError,
}
_REASONS = dict(pb.ErrorReason.items())

# How gRPC and proxies report a server that was lost.
_LOST = (StatusCode.UNAVAILABLE, StatusCode.INTERNAL, StatusCode.CANCELLED, StatusCode.UNKNOWN)

# What gRPC puts before the cause of a failed connection.
_PREAMBLE = re.compile(r".*last error: (?:[A-Z_]+: )?(?:ipv[46]:\S+: )?(?:Failed to [a-z ]+: )?")


def from_error(error: pb.Error) -> BitrillError:
    kind = _BY_REASON.get(error.reason) or _BY_CODE.get(error.code, _errors.ServiceError)
    return kind("".join(char if char.isprintable() else " " for char in error.message))


def is_idle_timeout(error: BitrillError | None) -> bool:
    """The protocol promises that a LIMIT names the limit."""
    return isinstance(error, LimitError) and "--idle-timeout" in str(error)


def from_status(status: Any, address: str, tls: Tls | None) -> BitrillError:
    """The exception for a `grpc.RpcError`, blocking or asyncio, of a call to `address`."""
    code: StatusCode = status.code()
    details: str = status.details() or code.name
    reasons = [value for key, value in status.trailing_metadata() or () if key == REASON_KEY]
    if reasons:
        reason = _REASONS.get(reasons[0], pb.ERROR_REASON_UNSPECIFIED)
        return from_error(pb.Error(code=code.value[0], reason=reason, message=details))
    if code is StatusCode.DEADLINE_EXCEEDED:
        return _errors.DeadlineError(f"the call to {address} did not finish within its timeout")
    if code in _LOST:
        code = StatusCode.UNAVAILABLE
        cause, never_connected = _PREAMBLE.subn("", details)
        advice = advice_for(cause, tls) if never_connected else None
        details = f"cannot reach the server at {address}: {advice or cause}"
    elif code is StatusCode.UNIMPLEMENTED:
        details = f"{address} is not a Bitrill server, or is too old for this call: {details}"
    else:
        details = f"{address} answered {code.name}: {details}"
    return from_error(pb.Error(code=code.value[0], message=details))
