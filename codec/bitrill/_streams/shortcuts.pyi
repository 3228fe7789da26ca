from abc import ABCMeta, abstractmethod
from typing import Final

from _typeshed import ReadableBuffer

from bitrill._frames.open_frame import OpenFrame
from bitrill._streams.turn import Turn

CONTINUE: Final = 0
FLUSH_BLOCK: Final = 1
FLUSH_FRAME: Final = 2

def byte_view(data: ReadableBuffer) -> bytes | memoryview: ...

class CompressorBase(metaclass=ABCMeta):
    _turn: Turn
    _shortcut: OpenFrame | None  # set while no input is held back

    def compress(self, data: ReadableBuffer, mode: int = 0) -> bytes:
        """Return the next output. With CONTINUE, less than one block of input may be held back.

        After FLUSH_BLOCK all data so far can be decoded from all output so far, and the model is
        kept. FLUSH_FRAME ends the stream, and further data starts another.
        """

    @abstractmethod
    def _compress(self, data: bytes | memoryview, mode: int) -> bytes: ...
    @abstractmethod
    def _end_for_good(self) -> None: ...

class ExpanderBase(metaclass=ABCMeta):
    _shortcut: OpenFrame | None  # set while no input or output waits
    stopped: bool  # at the end of its stream, if it reads only one

    def expand(self, data: ReadableBuffer, max_length: int = -1) -> bytes:
        """Return up to `max_length` bytes, or all there are if it is negative."""

    @abstractmethod
    def _expand(self, data: ReadableBuffer, most: int) -> bytes: ...
    @abstractmethod
    def _fail(self, error: BaseException) -> None: ...

class DecompressorBase(metaclass=ABCMeta):
    _turn: Turn
    _expander: ExpanderBase

    def __init__(self, expander: ExpanderBase) -> None: ...
    def decompress(self, data: ReadableBuffer, max_length: int = -1) -> bytes:
        """Return up to `max_length` bytes, or all there are if it is negative."""

    @property
    @abstractmethod
    def eof(self) -> bool: ...
