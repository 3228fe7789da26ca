from _typeshed import ReadableBuffer

def count_bytes(data: ReadableBuffer, /) -> list[int]:
    """How often each of the 256 byte values occurs."""

def count_pairs(data: ReadableBuffer, /) -> list[int]:
    """How often each byte follows each other, at index `first * 256 + second`."""
