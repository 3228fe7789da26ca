"""Compressed files as Python file objects."""

from __future__ import annotations

import io
from typing import IO, TYPE_CHECKING, Any, Literal, overload

from bitrill._errors import OptionError
from bitrill._files import open_writers as open_writers
from bitrill._text import quote

if TYPE_CHECKING:
    from _typeshed import StrOrBytesPath

_READ_KEYWORDS = ("codebooks", "max_output", "max_memory", "recover")


@overload
def open(
    file: StrOrBytesPath | IO[bytes],
    /,
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = "rb",
    **settings: Any,
) -> io.BufferedIOBase: ...
@overload
def open(
    file: StrOrBytesPath | IO[bytes],
    /,
    mode: Literal["rt", "wt", "xt", "at"],
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **settings: Any,
) -> io.TextIOWrapper: ...
def open(
    file: StrOrBytesPath | IO[bytes],
    /,
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **settings: Any,
) -> io.BufferedIOBase | io.TextIOWrapper:
    """Open a compressed file by its path, or wrap a binary file object, which then stays open.

    `mode` is r, w, x or a, and is binary unless it ends in t. Other keywords are those of
    `Decompressor` for reading, and those of `Compressor` for writing. With `recover=True`, reading
    continues past damage, which is logged and listed in the binary file's `losses`.

    Mode a writes a log: by default every block has a checksum, and a new frame starts every 4 MiB.
    If the file ends in a torn frame, that frame is closed first, and unreadable bytes are moved to
    FILE.torn. Pass `codebooks` if that frame may need one.
    """
    action, kind = mode[:1], mode[1:]
    if action not in ("r", "w", "x", "a") or kind not in ("", "b", "t"):
        raise ValueError(f"invalid mode {quote(mode)}: use r, w, x or a, then b or t")
    if kind != "t" and (encoding, errors, newline) != (None, None, None):
        raise ValueError("encoding, errors and newline need a text mode")
    if kind == "t":
        encoding = io.text_encoding(encoding)
        # Fail on a bad argument now, before a file is emptied.
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)

    # Imported on first use, which keeps the command's start short.
    if action == "r":
        from bitrill._files.reading import Reader
        from bitrill._files.text import TextReader

        if misplaced := sorted(settings.keys() - _READ_KEYWORDS):
            raise OptionError(
                f"{misplaced[0]} is not for reading, which accepts {', '.join(_READ_KEYWORDS)}"
            )
        reader = Reader(file, **settings)
        return TextReader(reader, encoding, errors, newline) if kind == "t" else reader

    from bitrill._files.writing import Writer

    for keyword in _READ_KEYWORDS:
        if keyword in settings and (keyword, action) != ("codebooks", "a"):
            raise OptionError(f"{keyword} is for reading; for writing, use coder and codebook")
    writer = Writer(file, action, **settings)
    return writer.as_text(encoding, errors, newline) if kind == "t" else writer
