"""Output that has been decoded and not yet returned."""

from collections import deque


class Backlog:
    """Its counts are offsets in the whole output."""

    def __init__(self) -> None:
        self.decoded = 0
        self.released = 0  # what lies beyond is suspect
        self.verified = 0
        self.returned = 0
        self._blocks: deque[bytes | memoryview] = deque()

    def add(self, block: bytes) -> None:
        self._blocks.append(block)
        self.decoded += len(block)

    def bypass(self, size: int) -> None:
        """Count output that was returned directly, while nothing waited here."""
        self.decoded = self.released = self.returned = self.decoded + size

    def take(self, most: int) -> bytes:
        """Up to `most` of the released bytes."""
        size = min(self.released - self.returned, most)
        self.returned += size
        blocks = self._blocks
        parts: list[bytes | memoryview] = []
        while size > 0:
            parts.append(blocks.popleft())
            size -= len(parts[-1])
        if size:
            last = memoryview(parts[-1])
            parts[-1] = last[:size]
            blocks.appendleft(last[size:])
        return b"".join(parts)
