def find_start(data: bytes | bytearray, wanted: bytes, start: int, /) -> int:
    """Where from `start` `wanted` begins, or a part of it that `data` ends in. Else `data`'s size.

    `wanted` has two bytes or more.
    """
