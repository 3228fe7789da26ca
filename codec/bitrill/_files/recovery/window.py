"""The part of an input that recovery may still have to look at again."""

from collections.abc import Callable, Iterable

from bitrill._frames.pieces import MAGIC, MAX_BLOCK


class Window:
    """Offsets are those of the whole input. It reads on as far as it is asked to.

    `is_paused` says whether a live input has nothing more for now.
    """

    def __init__(self, chunks: Iterable[bytes], start: int, is_paused: Callable[[], bool]) -> None:
        self._chunks = filter(None, chunks)
        self._data = bytearray()
        self._start = start
        self._is_paused = is_paused

    @property
    def end(self) -> int:
        """Where what has been read so far ends."""
        return self._start + len(self._data)

    def is_paused_at(self, offset: int) -> bool:
        return offset >= self.end and self._is_paused()

    def peek(self, start: int, end: int) -> bytes:
        """Return as many of these bytes as are buffered, or can be read without waiting."""
        while self.end < end and not self._is_paused() and self._read_on():
            pass
        return bytes(self._data[start - self._start : end - self._start])

    def read(self, start: int, end: int) -> bytes:
        """Return these bytes, or fewer if the input ends first."""
        while self.end < end and self._read_on():
            pass
        return bytes(self._data[start - self._start : end - self._start])

    def read_some(self, start: int) -> bytes:
        """Return the buffered bytes from `start`. If there are none, wait for at least one."""
        return self.read(start, max(start + 1, min(start + MAX_BLOCK, self.end)))

    def drop_before(self, offset: int) -> None:
        if offset > self._start:
            del self._data[: offset - self._start]
            self._start = offset

    def skip_to_magic(self, start: int, stops_at_pause: bool) -> tuple[int, bool]:
        """Return the offset of the next magic or of the input's end, and True.

        With `stops_at_pause`, a pause in the input returns the offset reached so far, and False.
        """
        while True:
            self.drop_before(start)
            if (found := self._data.find(MAGIC)) >= 0:
                return self._start + found, True
            start = max(self.end - len(MAGIC) + 1, start)
            if stops_at_pause and self._is_paused():
                return start, False
            if not self._read_on():
                return self.end, True

    def _read_on(self) -> bool:
        chunk = next(self._chunks, b"")
        self._data += chunk
        return bool(chunk)
