"""Expansion in the shape of the standard library's decompressors."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bitrill._codebooks.lookup import CodebookSource
from bitrill._streams.expander import DEFAULT_MAX_MEMORY, Expander
from bitrill._streams.guarded import Guarded

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class Decompressor(Guarded):
    """Expands one stream piece by piece. Calls from several threads are serialised.

    `codebooks` is a collection of Codebooks, or an object whose `find(id_prefix)` returns one.
    `max_output` limits the total output, and `max_memory` limits the model that a header may ask
    for.

    If the data has an error, the bytes that a checksum has verified are returned first. Every call
    after that raises the error.
    """

    def __init__(
        self,
        *,
        codebooks: CodebookSource = None,
        max_output: int | None = None,
        max_memory: int | None = DEFAULT_MAX_MEMORY,
    ) -> None:
        super().__init__()
        self._expander = Expander(
            codebooks=codebooks, max_output=max_output, max_memory=max_memory, one_stream=True
        )

    @property
    def eof(self) -> bool:
        """Whether the stream has ended and all of it was returned. Never true for a .Z file."""
        return self._expander.stopped and self._expander.needs_input

    @property
    def needs_input(self) -> bool:
        """False while `decompress(b"")` would return more, and at the end."""
        return self._expander.needs_input and not self._expander.stopped

    @property
    def unused_data(self) -> bytes:
        """What followed the stream, once `eof`."""
        with self._lock:
            return self._expander.scanner.unread() if self.eof else b""

    def decompress(self, data: ReadableBuffer, max_length: int = -1) -> bytes:
        """Return up to `max_length` bytes, or all there are if it is negative."""
        with self._lock:
            if self._busy:
                raise self._reentered()
            if self._expander.stopped and self.eof:
                raise EOFError("the stream has already ended")
            self._busy = True
            try:
                return self._expander.expand(data, max_length)
            finally:
                self._busy = False
