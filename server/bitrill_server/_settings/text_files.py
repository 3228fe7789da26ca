"""Reads the text files that an operator edits, however their editor saved them."""

from collections.abc import Iterator
from pathlib import Path

from bitrill._engine import read_text_file
from bitrill_server._start_error import StartError

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\x1a"))  # from web pages, and from DOS


def read_text(path: Path, kind: str) -> str:
    try:
        return read_text_file(path).translate(_INVISIBLE)
    except OSError as error:
        raise StartError(f"cannot read the {kind} {path}: {error.strerror}") from None
    except ValueError as error:
        raise StartError(f"cannot read the {kind} {path}: {error}") from None


def numbered_lines(text: str, file: str) -> Iterator[tuple[str, str]]:
    """Each line that is neither blank nor a comment, trimmed, after its place for an error."""
    if "\0" in text:
        raise StartError(f"the {file} is not text")
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith("#"):
            yield f"{file}, line {number}", line


def unquote(text: str) -> str:
    text = text.strip()
    is_quoted = len(text) > 1 and text[0] + text[-1] in ('""', "''", "\u201c\u201d", "\u2018\u2019")
    return text[1:-1] if is_quoted else text
