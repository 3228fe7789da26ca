"""A log's default settings, with which a kill loses no complete line and a restart is quick."""

from collections.abc import Iterator

FRAME_SIZE = 4 << 20  # a restart decodes up to one frame, and each frame starts a fresh model
SETTINGS: dict[str, object] = {"check": "block", "frame_size": FRAME_SIZE}


def line_blocks(data: bytes | memoryview, block_size: int) -> Iterator[bytes]:
    """Cut `data` into blocks after whole lines. Only a line longer than a block is split."""
    at = 0
    while len(data) - at > block_size:
        block = bytes(data[at : at + block_size])
        block = block[: block.rfind(b"\n") + 1 or block.rfind(b"\r") + 1 or block_size]
        at += len(block)
        yield block
    yield bytes(data[at:])
