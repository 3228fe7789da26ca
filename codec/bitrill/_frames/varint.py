"""Unsigned LEB128: seven bits a byte, lowest first, the top bit set on all but the last."""

from bitrill._errors import CorruptDataError


def encode_varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    encoded.append(number)
    return bytes(encoded)


def decode_varint(data: bytes | bytearray, at: int) -> tuple[int, int]:
    """Return the number and where it ends. Raises IndexError if `data` ends first."""
    number = 0
    for shift in range(0, 63, 7):
        byte = data[at]
        at += 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            if shift and not byte:
                raise CorruptDataError("a number is padded with a zero byte")
            return number, at
    raise CorruptDataError("a number is longer than 63 bits")
