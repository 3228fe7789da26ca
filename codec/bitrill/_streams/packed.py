"""Packed codebooks: a codebook's file as a compressed stream. Its id is that of the file."""

from __future__ import annotations

import io
from collections.abc import Iterator
from functools import partial
from typing import IO, TYPE_CHECKING

from bitrill._codebooks.codebook import MAGIC, MAX_FILE_SIZE
from bitrill._errors import BitrillError, InvalidCodebookError, LimitError
from bitrill._frames.pieces import MAGIC as STREAM_MAGIC
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._streams.compressor import compress
from bitrill._streams.expander import Expander, expand_chunks
from bitrill._text import format_size

if TYPE_CHECKING:
    from _typeshed import StrPath

MAX_UNPACKED_SIZE = 32 << 20
_MAX_MEMORY = 64 << 20


def pack(content: bytes) -> bytes:
    if len(content) > MAX_UNPACKED_SIZE:
        raise LimitError(
            f"a codebook of {format_size(len(content))} cannot be packed:"
            f" the limit is {format_size(MAX_UNPACKED_SIZE)}"
        )
    return compress(content, "mix")


def read_unpacked(file: IO[bytes]) -> bytes:
    """The plain form of a file in either form. It stops early in a file that is no codebook."""
    content = io.BytesIO()
    for piece in _content(file):
        content.write(piece)
        if content.tell() > MAX_FILE_SIZE:
            raise InvalidCodebookError(
                f"not a codebook: it is larger than {format_size(MAX_FILE_SIZE)}"
            )
        if not MAGIC.startswith(content.getbuffer()[: len(MAGIC)].tobytes()):
            break
    return content.getvalue()


def holds_a_codebook(path: StrPath) -> bool:
    """Whether the file starts as a codebook of either form does."""
    with open(path, "rb") as file:
        try:
            return next(filter(None, _content(file)), b"").startswith(MAGIC)
        except InvalidCodebookError:
            return False


def _content(file: IO[bytes]) -> Iterator[bytes]:
    """The bytes of the codebook file, in pieces, unpacked if need be."""
    start = file.read(len(MAGIC))

    def pieces() -> Iterator[bytes]:
        yield start
        yield from iter(partial(file.read, MAX_BLOCK), b"")

    if start != STREAM_MAGIC:
        yield from pieces()
        return
    expander = Expander(max_output=MAX_UNPACKED_SIZE, max_memory=_MAX_MEMORY, live=False)
    try:
        yield from expand_chunks(expander, pieces(), MAX_BLOCK)
    except LimitError:
        raise InvalidCodebookError(
            f"a packed codebook may expand to at most {format_size(MAX_UNPACKED_SIZE)},"
            f" with a model of at most {format_size(_MAX_MEMORY)}"
        ) from None
    except BitrillError as error:
        raise InvalidCodebookError(f"cannot unpack the codebook: {error}") from None
