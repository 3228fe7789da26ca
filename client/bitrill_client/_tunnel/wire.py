"""One direction of a link, as docs/format/tunnel.md specifies it. No I/O."""

from enum import IntEnum
from typing import TYPE_CHECKING

from zlib_ng.zlib_ng import crc32

from bitrill import BitrillError, ChecksumError, CorruptDataError, UnknownFormatError
from bitrill._frames.pieces import MAX_BLOCK, Header
from bitrill._frames.varint import decode_varint, encode_varint

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel

MAGIC = b"\xb1RTN"
_REFUSED = 0  # in place of the header's version

# Any two of these differ in two bits.
_END, _LONG_CODED, _LONG_STORED = 1, 2, 4
_FIRST_MEDIUM, _FIRST_SHORT = 8, 64
# A message often codes to five bytes, so a whole byte of check would cost it a sixth.
_SHORT_SIZES, _MEDIUM_SIZES = range(1, 13), range(13, 69)
# The largest primes of 4, 8 and 32 bits. No flipped bit keeps the remainder by an odd number.
_SHORT_PRIME, _MEDIUM_PRIME, _LONG_PRIME = 13, 251, 2**32 - 5
_LONG_CHECK_SIZE = 4


class Refusal(IntEnum):
    FULL = 1
    NO_TARGET = 2
    NO_CODEBOOK = 3
    NOT_UNDERSTOOD = 4

    def encode(self) -> bytes:
        return MAGIC + bytes([_REFUSED, self])


_REFUSALS: dict[int, str] = {
    Refusal.FULL: "it is at its --max-connections or --max-memory",
    Refusal.NO_TARGET: "it cannot reach its --to",
    Refusal.NO_CODEBOOK: "it lacks the codebook: give it with --codebook",
    Refusal.NOT_UNDERSTOOD: "it does not know this coder or its options",
}


class RefusedError(BitrillError):
    """The exit will not carry this connection."""


def hello(header: Header) -> bytes:
    return MAGIC + header.encode()[len(MAGIC) :]


def read_hello(data: bytes) -> tuple[Header, bytes] | None:
    """The header and what follows it, or None until more has come."""
    if not MAGIC.startswith(data[: len(MAGIC)]):
        is_tls = data[:2] in (b"\x15\x03", b"\x16\x03")
        what = "speaks TLS, and this end does not" if is_tls else "is no Bitrill tunnel"
        raise UnknownFormatError(f"the other end {what}")
    try:
        if data[len(MAGIC)] == _REFUSED:
            reason = data[len(MAGIC) + 1]
            raise RefusedError(f"the exit refused: {_REFUSALS.get(reason, f'reason {reason}')}")
        header, end = Header.decode(data, len(MAGIC))
    except IndexError:
        return None
    return header, data[end:]


class _Direction:
    def __init__(self, header: Header, kernel: "Kernel") -> None:
        self._kernel = kernel
        self._only_long = header.check_blocks
        self._crc = crc32(hello(header))

    def _check(self, payload: bytes | bytearray, prime: int) -> int:
        """It covers all earlier data too, so damage that one check misses meets the next."""
        return (self._crc + int.from_bytes(payload, "little")) % prime

    def _long_check(self, payload: bytes | bytearray) -> bytes:
        return self._check(payload, _LONG_PRIME).to_bytes(_LONG_CHECK_SIZE, "little")


class Packer(_Direction):
    def pack(self, data: bytes) -> bytes:
        """One block, for 1 to MAX_BLOCK bytes."""
        block = self._block(data, self._kernel.encode(data))
        self._crc = crc32(data, self._crc)
        return block

    def end(self) -> bytes:
        return bytes([_END]) + self._long_check(b"")

    def _block(self, data: bytes, payload: bytes | None) -> bytes:
        if payload is not None and not self._only_long:
            if len(payload) in _SHORT_SIZES:
                marker = _FIRST_SHORT + 16 * _SHORT_SIZES.index(len(payload))
                return bytes([marker + self._check(payload, _SHORT_PRIME)]) + payload
            if len(payload) in _MEDIUM_SIZES:
                marker = _FIRST_MEDIUM + _MEDIUM_SIZES.index(len(payload))
                return bytes([marker]) + payload + bytes([self._check(payload, _MEDIUM_PRIME)])
        marker = _LONG_CODED
        if payload is None or len(payload) > len(data):
            marker, payload = _LONG_STORED, data
        return bytes([marker]) + encode_varint(len(payload)) + payload + self._long_check(payload)


class Unpacker(_Direction):
    """Releases no block before its check has passed."""

    def __init__(self, header: Header, kernel: "Kernel", start: bytes) -> None:
        super().__init__(header, kernel)
        self.waiting = bytearray(start)  # the caller adds what arrives
        self.ended = False

    def unpack(self) -> bytes | None:
        """The next block's data, or None at the end and until a whole block has come."""
        if not self.waiting:
            return None
        if self.ended:
            raise CorruptDataError("the link is damaged: data follows its end")
        try:
            marker, payload = self._take_piece()
        except IndexError:
            return None
        if marker == _END:
            self.ended = True
            return None
        if marker == _LONG_STORED:
            self._kernel.learn(payload)
            data = bytes(payload)
        else:
            data = self._kernel.decode(payload)
        self._crc = crc32(data, self._crc)
        return data

    def _take_piece(self) -> tuple[int, bytearray]:
        """Raises IndexError, and takes nothing, unless all of it has come."""
        waiting = self.waiting
        marker, start = waiting[0], 1
        if marker == _END:
            size, prime, check_size = 0, _LONG_PRIME, _LONG_CHECK_SIZE
        elif marker in (_LONG_CODED, _LONG_STORED):
            size, start = decode_varint(waiting, start)
            prime, check_size = _LONG_PRIME, _LONG_CHECK_SIZE
            if size > MAX_BLOCK or (marker == _LONG_STORED and not size):
                raise CorruptDataError(f"the link is damaged: a block claims {size} bytes")
        elif marker < _FIRST_MEDIUM or self._only_long:
            raise CorruptDataError(f"the link is damaged: marker {marker} is not allowed")
        elif marker < _FIRST_SHORT:
            size, prime, check_size = _MEDIUM_SIZES[marker - _FIRST_MEDIUM], _MEDIUM_PRIME, 1
        else:
            size, prime, check_size = _SHORT_SIZES[(marker - _FIRST_SHORT) >> 4], _SHORT_PRIME, 0

        end = start + size + check_size
        if end > len(waiting):
            raise IndexError
        payload = waiting[start : start + size]
        check = int.from_bytes(waiting[start + size : end], "little") if check_size else marker & 15
        if check != self._check(payload, prime):
            raise ChecksumError("the link is damaged: a check has failed")
        del waiting[:end]
        return marker, payload
