"""Expands an input that is completely in memory.

An error discards all output, so there is no need to hold back suspect blocks as an Expander does.
"""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

from bitrill._codebooks.lookup import CodebookSource, Shelf
from bitrill._codebooks.priming import open_kernel
from bitrill._frames.pieces import Header
from bitrill._frames.reader import FrameReader
from bitrill._frames.scanner import Block, End, FrameScanner, UnixZ
from bitrill._streams.expander import DEFAULT_MAX_MEMORY, Expander, expand_chunks
from bitrill._streams.limits import admit, checked_limit, output_limit_error

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


def decompress(
    data: ReadableBuffer,
    *,
    codebooks: CodebookSource = None,
    max_output: int | None = None,
    max_memory: int | None = DEFAULT_MAX_MEMORY,
) -> bytes:
    """Expand every stream in `data`, or a .Z file. The keywords are those of `Decompressor`."""
    shelf, scanner = Shelf(codebooks), FrameScanner()
    max_output = checked_limit("max_output", max_output)
    max_memory = checked_limit("max_memory", max_memory)
    output = io.BytesIO()  # it grows in place, where a join would hold everything twice
    for item in scanner.feed(data):
        if isinstance(item, Header):
            admit(item.coder.name, item.coder.memory(item.options), max_memory)
            codebook = None if item.codebook_key is None else shelf.get(item.codebook_key)
            reader = FrameReader(open_kernel(item.coder, item.options, codebook), scanner)
        elif isinstance(item, Block):
            output.write(reader.decode(item))
            if output.tell() > max_output:
                raise output_limit_error(max_output)
        elif isinstance(item, UnixZ):
            expander = Expander(max_output=max_output, max_memory=max_memory, live=False)
            return b"".join(filter(None, expand_chunks(expander, [data], -1)))
        else:
            reader.verify(item)
            if isinstance(item, End):
                del reader  # so that its model is freed before the next is made
    scanner.finish()
    return output.getvalue()
