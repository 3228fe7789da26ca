"""Checks a caller's arguments and writes them as protocol messages.

Coders and their options are left to the server, which may be newer than this client.
"""

from collections.abc import Mapping
from datetime import UTC, datetime

from google.protobuf.timestamp_pb2 import Timestamp

from bitrill import Codebook, OptionError
from bitrill._engine import choose, naming, normalise, quote
from bitrill_proto._transport import MIN_FRAME_SIZE
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_proto.v1.common_pb2 import CodebookSelector

DEFAULT_FRAME_SIZE = 16 << 20
DEFAULT_REPLAY_LIMIT = 2 * DEFAULT_FRAME_SIZE

_CHECKS = {"checkpoint": pb.CHECK_CHECKPOINT, "block": pb.CHECK_BLOCK}
_FORMATS = {"rill": pb.FORMAT_RILL, "Z": pb.FORMAT_Z}


def checked_number(name: str, value: int, least: int = 0, bits: int = 64) -> int:
    if not isinstance(value, int) or not least <= value < 1 << bits:
        raise OptionError(f"{name} must be a whole number from {least} up, not {quote(value)}")
    return value


def checked_max_output(max_output: int | None) -> int | None:
    return None if max_output is None else checked_number("max_output", max_output)


def selector_for(codebook: Codebook | str) -> CodebookSelector:
    """Select a Codebook, or by `logs`, `logs@3`, or an id's first eight or more digits."""
    if isinstance(codebook, Codebook):
        return CodebookSelector(id=codebook.id)
    if not isinstance(codebook, str):
        raise TypeError(f"expected a Codebook, a class or an id, not {type(codebook).__name__}")
    if naming.is_id(digits := normalise(codebook)):
        return CodebookSelector(id=digits)
    name, version = naming.parse_reference(codebook)
    return CodebookSelector(name=name, version=version)


def timestamp_of(when: datetime | None) -> Timestamp | None:
    """A time without a zone is local time, as it is elsewhere in Python."""
    if when is None:
        return None
    if not isinstance(when, datetime):
        raise TypeError(f"expected a datetime, not {type(when).__name__}")
    timestamp = Timestamp()
    timestamp.FromDatetime(when.astimezone(UTC))
    return timestamp


def compress_start(
    coder: str | None,
    codebook: Codebook | str | None,
    bulk: bool,
    check: str,
    format: str,
    frame_size: int | None,
    options: Mapping[str, int | str],
) -> pb.CompressStart:
    start = pb.CompressStart(
        coder=_coder_name(coder),
        options={_encodable(name): _encodable(str(value)) for name, value in options.items()},
        bulk=bulk,
        check=_CHECKS[choose("check", check, tuple(_CHECKS))],
        format=_FORMATS[choose("format", format, tuple(_FORMATS))],
    )
    if isinstance(codebook, str) and normalise(codebook) == naming.AUTO:
        start.codebook.name = naming.AUTO
    elif codebook is not None:
        start.codebook.CopyFrom(selector_for(codebook))
    # A .Z file has no frames, so for .Z the default frame size is not sent.
    if frame_size is not None and (start.format, frame_size) != (pb.FORMAT_Z, DEFAULT_FRAME_SIZE):
        start.frame_size = checked_number("frame_size", frame_size, MIN_FRAME_SIZE)
    return start


def record_format(
    coder: str | None, codebook: Codebook | str | None, tagged: bool, checksum: bool
) -> pb.RecordFormat:
    selector = None if codebook is None else selector_for(codebook)
    return pb.RecordFormat(
        coder=_coder_name(coder), codebook=selector, bare=not tagged, checksum=checksum
    )


def _coder_name(coder: str | None) -> str:
    if coder is not None and not (isinstance(coder, str) and coder):
        raise OptionError(f"{quote(coder)} is not the name of a coder")
    return _encodable(coder or "")


def _encodable(text: str) -> str:
    """Escape what UTF-8 cannot carry, such as stray bytes of a command line."""
    return text.encode(errors="backslashreplace").decode()
