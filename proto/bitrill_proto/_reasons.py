"""Each error reason's status code, and the library error that it stands for."""

from grpc import StatusCode

import bitrill
from bitrill_proto.v1 import common_pb2 as pb

# The trailing metadata that holds a reason's name.
REASON_KEY = "bitrill-reason"

# gRPC turns status details over 8 KiB into RESOURCE_EXHAUSTED, and may send 12 bytes a character.
_MOST_CHARACTERS = 500

LIBRARY_ERRORS: dict[pb.ErrorReason.ValueType, type[bitrill.BitrillError]] = {
    pb.ERROR_REASON_BAD_OPTION: bitrill.OptionError,
    pb.ERROR_REASON_UNKNOWN_FORMAT: bitrill.UnknownFormatError,
    pb.ERROR_REASON_UNKNOWN_VERSION: bitrill.UnknownVersionError,
    pb.ERROR_REASON_UNKNOWN_CODER: bitrill.UnknownCoderError,
    pb.ERROR_REASON_RESERVED_VALUE: bitrill.ReservedValueError,
    pb.ERROR_REASON_CORRUPT_DATA: bitrill.CorruptDataError,
    pb.ERROR_REASON_CHECKSUM: bitrill.ChecksumError,
    pb.ERROR_REASON_TRUNCATED: bitrill.TruncatedError,
    pb.ERROR_REASON_TRAILING_DATA: bitrill.TrailingDataError,
    pb.ERROR_REASON_INVALID_CODEBOOK: bitrill.InvalidCodebookError,
    pb.ERROR_REASON_UNKNOWN_CODEBOOK: bitrill.UnknownCodebookError,
    pb.ERROR_REASON_PURGED_CODEBOOK: bitrill.PurgedCodebookError,
    pb.ERROR_REASON_LIMIT: bitrill.LimitError,
}
_REASONS: dict[type, pb.ErrorReason.ValueType] = {
    error: reason for reason, error in LIBRARY_ERRORS.items()
}

_STATUSES = {
    pb.ERROR_REASON_UNKNOWN_CODEBOOK: StatusCode.NOT_FOUND,
    pb.ERROR_REASON_PURGED_CODEBOOK: StatusCode.NOT_FOUND,
    pb.ERROR_REASON_RETIRED_CODEBOOK: StatusCode.FAILED_PRECONDITION,
    pb.ERROR_REASON_CODEBOOK_NOT_RETIRED: StatusCode.FAILED_PRECONDITION,
    pb.ERROR_REASON_CODEBOOK_CONFLICT: StatusCode.ALREADY_EXISTS,
    pb.ERROR_REASON_LIMIT: StatusCode.RESOURCE_EXHAUSTED,
    pb.ERROR_REASON_BUSY: StatusCode.RESOURCE_EXHAUSTED,
    pb.ERROR_REASON_RESPONSE_FULL: StatusCode.RESOURCE_EXHAUSTED,
    pb.ERROR_REASON_UNAUTHENTICATED: StatusCode.UNAUTHENTICATED,
    pb.ERROR_REASON_PERMISSION_DENIED: StatusCode.PERMISSION_DENIED,
    pb.ERROR_REASON_UNAVAILABLE: StatusCode.UNAVAILABLE,
    pb.ERROR_REASON_INTERNAL: StatusCode.INTERNAL,
}


def status_of(reason: pb.ErrorReason.ValueType) -> StatusCode:
    return _STATUSES.get(reason, StatusCode.INVALID_ARGUMENT)


def reason_of(error: bitrill.BitrillError) -> pb.ErrorReason.ValueType:
    """The reason of the nearest library class that `error` derives from."""
    known = (_REASONS[kind] for kind in type(error).__mro__ if kind in _REASONS)
    return next(known, pb.ERROR_REASON_INTERNAL)


def error_message(reason: pb.ErrorReason.ValueType, text: str) -> pb.Error:
    """An `Error` whose text is short enough to be a status's details too."""
    return pb.Error(code=status_of(reason).value[0], reason=reason, message=text[:_MOST_CHARACTERS])


def reason_trailer(reason: pb.ErrorReason.ValueType) -> tuple[tuple[str, str]]:
    return ((REASON_KEY, pb.ErrorReason.Name(reason)),)
