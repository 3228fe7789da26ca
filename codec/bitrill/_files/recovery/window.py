"""The part of an input that recovery may still have to look at again."""

from collections.abc import Iterable

from bitrill._frames.pieces import MAGIC, MAX_BLOCK


class Window:
    """Offsets are those of the whole input. It reads on as far as it is asked to."""

    def __init__(self, chunks: Iterable[bytes], start: int = 0) -> None:
        self._chunks = filter(None, chunks)
        self._data = bytearray()
        self._start = start

    @property
    def end(self) -> int:
        """Where what has been read so far ends."""
        return self._start + len(self._data)

    def read(self, start: int, end: int) -> bytes:
        """Fewer bytes only if the input ends first."""
        while self.end < end and self._read_on():
            pass
        return bytes(self._data[start - self._start : end - self._start])

    def read_some(self, start: int) -> bytes:
        """What is at hand, without waiting on a pipe for more than one byte."""
        return self.read(start, max(start + 1, min(start + MAX_BLOCK, self.end)))

    def drop_before(self, offset: int) -> None:
        if offset > self._start:
            del self._data[: offset - self._start]
            self._start = offset

    def skip_to_magic(self, start: int) -> tuple[int, bool]:
        """Return where the next magic starts or the input ends, and whether zeros lead there."""
        only_zeros = True
        while True:
            self.drop_before(start)
            found = self._data.find(MAGIC)
            size = found if found >= 0 else max(len(self._data) - len(MAGIC) + 1, 0)
            if is_last := found < 0 and not self._read_on():
                size = len(self._data)
            only_zeros = only_zeros and self._data.count(0, 0, size) == size
            start += size
            if found >= 0 or is_last:
                return start, only_zeros

    def _read_on(self) -> bool:
        chunk = next(self._chunks, b"")
        self._data += chunk
        return bool(chunk)
