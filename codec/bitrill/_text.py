"""Reads what people type, and writes sizes and foreign text so that they are safe to show."""

import errno
import os
import re
from collections.abc import Iterable, Sequence

from bitrill._errors import OptionError

_UNITS = ("B", "KiB", "MiB", "GiB", "TiB")
_SIZE = r"(?i)(\d{1,20}(?:\.\d{1,9})?)\s*(?:([kmgt])i?)?b?"
_UNITS_OF_TIME = {
    "ms msec": 0.001,
    "s sec secs second seconds": 1,
    "m min mins minute minutes": 60,
    "h hr hrs hour hours": 3600,
    "d day days": 86400,
}
_SECONDS_IN = {unit: scale for units, scale in _UNITS_OF_TIME.items() for unit in units.split()}
_MOST_QUOTED = 80
_LARGEST_SMALL_FILE = 64 << 20


def parse_size(text: str) -> int:
    """Read `4096`, `64m`, `64MB` or `1.5 GiB`. Every unit is a power of 1024, as in zstd."""
    match = re.fullmatch(_SIZE, text.strip())
    if not match or ("." in match[1] and not match[2]):
        raise OptionError(f"{quote(text)} is not a size: write it like 65536, 64k or 64MiB")
    scale: int = 1024 ** " kmgt".index((match[2] or " ").lower())
    whole, _, fraction = match[1].partition(".")
    return int(whole + fraction) * scale // int("1" + "0" * len(fraction))


def parse_seconds(text: str) -> float:
    """Read `90`, `1.5m` or `1h30m`, whose units must go from large to small."""
    part = r"([0-9]{1,9}(?:\.[0-9]+)?)\s*([a-z]+)\s*"
    spelt = re.sub(r"^([0-9.]+)$", r"\1s", text.strip().lower())
    parts = re.findall(part, spelt) if re.fullmatch(f"(?:{part})+", spelt) else []
    scales = [_SECONDS_IN.get(unit, 0) for _, unit in parts]
    if not parts or 0 in scales or scales != sorted(set(scales), reverse=True):
        raise OptionError(f"{quote(text)} is not a time: write it like 500ms, 30s, 10m or 1h30m")
    return sum(float(number) * _SECONDS_IN[unit] for number, unit in parts)


def format_size(size: int) -> str:
    power = min(max(size.bit_length() - 1, 0) // 10, len(_UNITS) - 1)
    return f"{size / 1024**power:.1f}".removesuffix(".0") + " " + _UNITS[power]


def quote(value: object) -> str:
    """Quote untrusted text for an error message, escaping it and limiting its length."""
    shown = repr(value[: _MOST_QUOTED + 1] if isinstance(value, str | bytes) else value)
    return shown if len(shown) <= _MOST_QUOTED else shown[:_MOST_QUOTED] + "..."


def printable(text: str) -> str:
    """Escape control characters, direction overrides and the bytes of an undecodable name."""
    return text if text.isprintable() else "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if "\udc80" <= character <= "\udcff":
        return f"\\x{ord(character) - 0xDC00:02x}"
    return character if character.isprintable() else ascii(character)[1:-1]


def normalise(word: str) -> str:
    """Fold the ways in which people type a name: `Mix_Max ` is `mix-max`."""
    return word.strip().lower().replace("_", "-")


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """Say that `word` is no known `kind`, and offer the nearest one or else all of them."""
    from difflib import get_close_matches

    choices = list(known)
    nearest = get_close_matches(normalise(str(word)[:_MOST_QUOTED]), choices, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
    return f"unknown {kind} {quote(word)}: {hint}"


def read_small_file(path: str | os.PathLike[str], limit: int = _LARGEST_SMALL_FILE) -> bytes:
    """Read a whole file, such as a certificate. Raises OSError if it is larger than `limit`.

    A wrong path, such as a disk image or /dev/zero, then gives an error instead of filling memory.
    """
    with open(path, "rb") as file:
        is_too_large = os.fstat(file.fileno()).st_size > limit
        if is_too_large or len(data := file.read(limit + 1)) > limit:
            problem = f"too large: the limit for this file is {format_size(limit)}"
            raise OSError(errno.EFBIG, problem, os.fspath(path))
    return data


def read_text_file(path: str | os.PathLike[str]) -> str:
    """Read text as editors and shells save it: UTF-8, -16 or -32, any byte-order mark and newline.

    Raises ValueError, without quoting the contents, if the file is none of these, and
    OSError if it cannot be read or is too large.
    """
    raw = read_small_file(path)
    try:
        text = raw.decode(_encoding_of(raw))
    except UnicodeDecodeError as error:
        raise ValueError(f"byte {error.start} is not UTF-8 or UTF-16 text") from None
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(raw: bytes) -> str:
    # Without a byte-order mark, UTF-16 and UTF-32 are recognised by the zero bytes of a first
    # character that is ASCII.
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        first = raw[: len("a".encode(encoding))].decode(encoding, "replace")
        if first == "\ufeff" or (first and first.isascii()):
            return encoding
    return "utf-8"


def choose(kind: str, word: object, known: Sequence[str]) -> str:
    """The one of `known` that `word` spells."""
    for choice in known:
        if isinstance(word, str) and normalise(word) == normalise(choice):
            return choice
    raise OptionError(unknown(kind, word, known))
