"""Input that waits to be sent, cut and batched to the protocol's sizes."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice, repeat, starmap
from typing import Any, TypeVar

from bitrill_proto._transport import BATCH_CHUNKS, BATCH_SIZE

Bytes = bytes | bytearray | memoryview
_Source = TypeVar("_Source")

_COARSE_PIECE = 16 << 10


class Part(bytes):
    """A piece of a large chunk, other than its last."""


class Run(list[bytes]):
    """Short chunks that were all available at once, and so are queued in one step."""


def as_chunks(source: Bytes | _Source) -> list[Bytes] | _Source:
    """Treat a single bytes object as one chunk, rather than as a sequence of numbers."""
    if isinstance(source, str):
        raise TypeError("expected bytes or an iterable of bytes, not str")
    return [source] if isinstance(source, bytes | bytearray | memoryview) else source


def in_runs(source: _Source) -> Iterator[Any] | _Source:
    """Only a list or a tuple can be read ahead, since any other source may block."""
    return _runs(iter(source)) if isinstance(source, list | tuple) else source


def _runs(chunks: Iterator[Any]) -> Iterator[Any]:
    while run := Run(islice(chunks, BATCH_CHUNKS)):
        if set(map(type, run)) == {bytes} and sum(map(len, run)) <= BATCH_SIZE:
            yield run
        else:
            yield from run


def view_of(chunk: Bytes) -> memoryview:
    try:
        view = memoryview(chunk)
    except TypeError:
        raise TypeError(f"expected bytes, not {type(chunk).__name__}") from None
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def pieces_of(chunk: Bytes | Run) -> Iterable[bytes | Run]:
    """The chunk as pieces that each fit a batch, and that its owner can no longer change."""
    if type(chunk) is bytes and len(chunk) <= BATCH_SIZE:
        return (chunk,)
    return (chunk,) if isinstance(chunk, Run) else _cut(view_of(chunk))


def _cut(view: memoryview) -> Iterator[bytes]:
    while len(view) > BATCH_SIZE:
        yield Part(view[:BATCH_SIZE])
        view = view[BATCH_SIZE:]
    yield bytes(view)


def coalesced(pieces: list[bytes]) -> list[bytes]:
    """The same bytes, joined unless the pieces are so large that a copy would cost more."""
    is_coarse = sum(map(len, pieces)) >= len(pieces) * _COARSE_PIECE
    return pieces if is_coarse else [b"".join(pieces)]


class Pieces(deque[bytes]):
    """A queue of pieces that knows their total size. Whoever changes it must keep `size` true."""

    size = 0

    def put(self, piece: bytes) -> None:
        self.append(piece)
        self.size += len(piece)

    def put_compactly(self, piece: bytes) -> None:
        """Join it to the last piece if both are small: an object each would triple their memory."""
        if self and len(self[-1]) + len(piece) <= _COARSE_PIECE:
            self[-1] += piece
            self.size += len(piece)
        else:
            self.put(piece)

    def put_all(self, pieces: list[bytes]) -> None:
        self.extend(pieces)
        self.size += sum(map(len, pieces))

    def put_back(self, pieces: list[bytes]) -> None:
        self.extendleft(reversed(pieces))
        self.size += sum(map(len, pieces))

    def take(self, count: int) -> list[bytes]:
        pieces = list(starmap(self.popleft, repeat((), count)))
        self.size -= sum(map(len, pieces))
        return pieces

    def take_batch(self) -> list[bytes]:
        """As many pieces as fit one batch, and at least one."""
        if self.size <= BATCH_SIZE:
            return self.take(min(len(self), BATCH_CHUNKS))
        count = size = 0
        for piece in self:
            size += len(piece)
            if size > BATCH_SIZE or count == BATCH_CHUNKS:
                break
            count += 1
        return self.take(max(count, 1))

    def drop(self, size: int) -> None:
        """Forget the first `size` bytes."""
        self.size -= size
        while size > 0:
            piece = self.popleft()
            if len(piece) > size:
                self.appendleft(piece[size:])
            size -= len(piece)
