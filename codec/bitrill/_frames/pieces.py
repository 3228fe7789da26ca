"""The pieces of a frame, and how each is written. docs/format/README.md specifies them."""

from typing import NamedTuple

from bitrill._coders.common.options import Value
from bitrill._coders.common.search import find_start
from bitrill._coders.table import Coder, coder_with_id
from bitrill._errors import ReservedValueError, UnknownVersionError
from bitrill._frames.keys import CodebookKey, decode_key, encode_key
from bitrill._frames.varint import encode_varint

MAGIC = b"\xb1RIL"
VERSION = 1
MAX_BLOCK = 1 << 16
CHECKPOINT_INTERVAL = 1 << 16
CRC_SIZE = 4

# Each piece after the header starts with a marker, and blocks.py defines those of blocks. The two
# end markers differ in two bits, so that one flipped bit cannot make a truncated stream look
# finished.
END_OF_STREAM = 1
END_OF_FRAME = 2
CHECKPOINT = 3

_CHECK_BLOCKS = 0x01
_BUILTIN_CODEBOOK = 0x02
_TRAINED_CODEBOOK = 0x04
_CODEBOOK_FLAGS = _BUILTIN_CODEBOOK | _TRAINED_CODEBOOK


class Header(NamedTuple):
    coder: Coder
    options: dict[str, Value]
    check_blocks: bool
    codebook_key: CodebookKey | None

    def encode(self) -> bytes:
        flags = _CHECK_BLOCKS if self.check_blocks else 0
        key = b""
        if self.codebook_key is not None:
            flags |= _BUILTIN_CODEBOOK if isinstance(self.codebook_key, int) else _TRAINED_CODEBOOK
            key = encode_key(self.codebook_key)
        indexes = [option.values.index(self.options[option.name]) for option in self.coder.options]
        return MAGIC + bytes([VERSION, self.coder.wire_id, flags, *indexes]) + key

    @classmethod
    def decode(cls, data: bytes | bytearray, at: int) -> tuple["Header", int]:
        """Read on from just past the magic. Raises IndexError if `data` ends first."""
        if data[at] != VERSION:
            raise UnknownVersionError(
                f"unknown format version {data[at]}: this Bitrill reads version {VERSION}"
            )
        coder = coder_with_id(data[at + 1])
        flags = data[at + 2]
        at += 3
        allowed = [_BUILTIN_CODEBOOK, _TRAINED_CODEBOOK] if coder.primed_by else []
        if coder.primed_by != "table":
            allowed.append(0)
        if flags & ~_CHECK_BLOCKS not in allowed:
            raise ReservedValueError(f"reserved flag bits {flags:#04x} in a {coder.name} frame")

        options = {}
        for option in coder.options:
            if data[at] >= len(option.values):
                raise ReservedValueError(
                    f"the frame gives {coder.name} option {option.name} reserved value {data[at]}"
                )
            options[option.name] = option.values[data[at]]
            at += 1

        key = None
        if flags & _CODEBOOK_FLAGS:
            key, at = decode_key(data, at, builtin=bool(flags & _BUILTIN_CODEBOOK))
        return cls(coder, options, bool(flags & _CHECK_BLOCKS), key), at


def find_magic(data: bytes | bytearray, start: int) -> int:
    """Find a magic from `start`, or a partial one at the end. If none, return `len(data)`."""
    return find_start(data, MAGIC, start)


def encode_crc(crc: int) -> bytes:
    return crc.to_bytes(CRC_SIZE, "little")


def checkpoint(crc: int) -> bytes:
    return bytes([CHECKPOINT]) + encode_crc(crc)


def end_marker(length: int, crc: int, more: bool) -> bytes:
    """Close a frame of `length` original bytes. With `more`, another frame must follow."""
    marker = END_OF_FRAME if more else END_OF_STREAM
    return bytes([marker]) + encode_varint(length) + encode_crc(crc)
