"""What a header or a record holds in place of its codebook."""

ID_PREFIX_BYTES = 4

# A built-in codebook's index, or the first hexadecimal digits of a trained one's id.
CodebookKey = int | str


def encode_key(key: CodebookKey) -> bytes:
    return bytes([key]) if isinstance(key, int) else bytes.fromhex(key)


def decode_key(data: bytes | bytearray, at: int, builtin: bool) -> tuple[CodebookKey, int]:
    """Return the key and where it ends. Raises IndexError if `data` ends first."""
    if builtin:
        return data[at], at + 1
    end = at + ID_PREFIX_BYTES
    if end > len(data):
        raise IndexError
    return data[at:end].hex(), end
