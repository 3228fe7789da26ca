"""One direction of a tunnel's link, as docs/format/tunnel.md specifies it. No I/O."""

from collections.abc import Mapping

from zlib_ng.zlib_ng import crc32

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import Shelf, candidates_for, key_of
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.table import Coder
from bitrill._errors import ChecksumError, CorruptDataError
from bitrill._frames.pieces import MAX_BLOCK, Header
from bitrill._frames.varint import decode_varint, encode_varint

__all__ = ["MAGIC", "MAX_BLOCK", "Header", "Packer", "Shelf", "Unpacker", "header_for", "hello"]

MAGIC = b"\xb1RTN"

# Any two of these differ in two bits.
_END, _LONG_CODED, _LONG_STORED = 1, 2, 4
_FIRST_MEDIUM, _FIRST_SHORT = 8, 64
# A message often codes to five bytes, so a whole byte of check would cost it a sixth.
_SHORT_SIZES, _MEDIUM_SIZES = range(1, 13), range(13, 69)
# The largest primes of 4, 8 and 32 bits. No flipped bit keeps the remainder by an odd number.
_SHORT_PRIME, _MEDIUM_PRIME, _LONG_PRIME = 13, 251, 2**32 - 5
_LONG_CHECK_SIZE = 4


def header_for(
    coder: Coder, options: Mapping[str, object], codebook: Codebook | None, *, check_blocks: bool
) -> Header:
    # The first built-in class, `all`, serves a coder that cannot do without a codebook.
    candidates = candidates_for(coder, codebook)
    key = key_of(candidates[0]) if candidates else None
    return Header(coder, coder.settle(options), check_blocks, key)


def hello(header: Header) -> bytes:
    return MAGIC + header.encode()[len(MAGIC) :]


class _Direction:
    def __init__(self, header: Header, codebook: Codebook | None) -> None:
        self._kernel = open_kernel(header.coder, header.options, codebook)
        self._only_long = header.check_blocks
        self._crc = crc32(hello(header))

    def _check(self, payload: bytes | bytearray, prime: int) -> int:
        """The check also covers all earlier data, so later checks can catch missed damage."""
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

    def __init__(self, header: Header, codebook: Codebook | None, start: bytes) -> None:
        super().__init__(header, codebook)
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
