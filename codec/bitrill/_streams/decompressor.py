"""Expansion in the shape of the standard library's decompressors."""

from __future__ import annotations

from bitrill._codebooks.lookup import CodebookSource
from bitrill._streams.expander import DEFAULT_MAX_MEMORY, Expander
from bitrill._streams.guarded import Uncopyable
from bitrill._streams.shortcuts import DecompressorBase


class Decompressor(Uncopyable, DecompressorBase):
    """Expands one stream piece by piece. Calls from several threads are serialised.

    `codebooks` is a collection of Codebooks, or an object whose `find(id_prefix)` returns one.
    `max_output` limits the total output, and `max_memory` limits the model that a header may ask
    for.

    If the data has an error, the bytes that a checksum has verified are returned first. Every call
    after that raises the error.
    """

    _expander: Expander

    def __init__(
        self,
        *,
        codebooks: CodebookSource = None,
        max_output: int | None = None,
        max_memory: int | None = DEFAULT_MAX_MEMORY,
    ) -> None:
        expander = Expander(
            codebooks=codebooks, max_output=max_output, max_memory=max_memory, one_stream=True
        )
        super().__init__(expander)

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
        if not self.eof:
            return b""
        with self._turn:
            return self._expander.scanner.unread()
