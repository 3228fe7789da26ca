"""Encodes messages that hold large chunks with one copy of each, where protobuf makes three."""

from collections.abc import Sequence

from google.protobuf.message import Message

_LARGE = 16 << 10
_LENGTH_DELIMITED = 2


def are_large(chunks: Sequence[bytes]) -> bool:
    return len(chunks) < 1024 and sum(map(len, chunks)) > len(chunks) * _LARGE


def encode_response(outputs: Sequence[bytes], rest: Message) -> bytes:
    """A CompressResponse or ExpandResponse. `rest` is one with all its other fields."""
    return b"".join([*_repeated(outputs), rest.SerializeToString()])


def encode_data_request(chunks: Sequence[bytes]) -> bytes:
    """A CompressRequest or ExpandRequest whose `data` holds these chunks."""
    parts = _repeated(chunks)
    return b"".join([_prefix(2, sum(map(len, parts))), *parts])


def _repeated(items: Sequence[bytes]) -> list[bytes]:
    return [part for item in items for part in (_prefix(1, len(item)), item)]


def _prefix(field: int, size: int) -> bytes:
    prefix = bytearray([field << 3 | _LENGTH_DELIMITED])
    while size > 0x7F:
        prefix.append(size & 0x7F | 0x80)
        size >>= 7
    prefix.append(size)
    return bytes(prefix)
