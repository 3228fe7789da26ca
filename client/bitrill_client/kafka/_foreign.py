"""Refuses values that are not Bitrill records, with an error that says so."""

import zlib

from bitrill import (
    BitrillError,
    LimitError,
    PurgedCodebookError,
    UnknownCodebookError,
    UnknownCoderError,
    UnknownFormatError,
)
from bitrill._engine import model_of_record
from bitrill_client._errors import ServiceError

_ADVICE = "To read a topic that holds plain values, mark its records and set accept_plain=True"

_GZIP_START = b"\x1f\x8b\x08"
_GZIP_FORMAT = 16 + zlib.MAX_WBITS
_STEP = 1 << 20
_MOST_STEPS = 64


def refuse_gzip(value: bytes) -> None:
    """gzip starts with the tag of a stored record, so it would come back without its first byte.

    Only a value that passes gzip's own checksum is refused, and no record does that by chance.
    """
    if value[:3] == _GZIP_START and _is_gzip(value):
        raise UnknownFormatError(f"this value is gzip data, not a Bitrill record. {_ADVICE}")


def _is_gzip(value: bytes) -> bool:
    expander = zlib.decompressobj(_GZIP_FORMAT)
    try:
        for _ in range(_MOST_STEPS):
            if len(expander.decompress(value, _STEP)) < _STEP or expander.eof:
                return expander.eof
            value = expander.unconsumed_tail
    except zlib.error:
        return False
    return True  # that much valid output is no accident either


def explained(error: BitrillError, value: bytes) -> BitrillError:
    """The error for an unmarked value that did not expand, and so may never have been a record."""
    if isinstance(error, ServiceError | LimitError | PurgedCodebookError):
        return error
    cause = str(error)
    if isinstance(error, UnknownCoderError):
        cause = f"its first byte, {value[0]:#04x}, names no coder"
    elif isinstance(error, UnknownCodebookError) and (model := model_of_record(bytes(value))):
        if isinstance(key := model[1], str):
            return UnknownCodebookError(
                f"this value is not a Bitrill record, or its codebook {key} is in another"
                f" registry. {_ADVICE}"
            )
        cause = f"its second byte, {key:#04x}, names no built-in codebook"
    return type(error)(f"this value is not a Bitrill record, or is damaged: {cause}. {_ADVICE}")
