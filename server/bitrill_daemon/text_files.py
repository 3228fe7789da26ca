"""Reads the text files that an operator edits, however their editor saved them."""

from pathlib import Path

from bitrill._engine import read_text_file
from bitrill_daemon.errors import StartError

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\x1a"))  # from web pages, and from DOS


def read_text(path: Path, kind: str) -> str:
    try:
        return read_text_file(path).translate(_INVISIBLE)
    except OSError as error:
        raise StartError(f"cannot read the {kind} {path}: {error.strerror}") from None
    except ValueError as error:
        raise StartError(f"cannot read the {kind} {path}: {error}") from None
