"""Writes text for people. Names and data are escaped, so that they cannot control a terminal."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from unicodedata import combining, east_asian_width

from bitrill._engine import printable as printable

STDIN, STDOUT, STDERR = 0, 1, 2


def reserve_standard_descriptors() -> None:
    """Open /dev/null on any standard descriptor that is closed.

    Otherwise a file could be opened as descriptor 2, and our messages would be written into it.
    """
    for descriptor in (STDIN, STDOUT, STDERR):
        try:
            os.fstat(descriptor)
        except OSError:
            # Open it in the opposite direction, so that using it still fails.
            os.open(os.devnull, os.O_WRONLY if descriptor == STDIN else os.O_RDONLY)


def write_all(descriptor: int, data: bytes) -> None:
    """Write without a buffer: a reader sees it at once, and an error surfaces here, not at exit."""
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:  # whoever shares the pipe has made it non-blocking
            import select

            select.select([], [descriptor], [])


def encoding() -> str:
    return sys.stdout.encoding if sys.stdout else "utf-8"


def _write_lines(descriptor: int, lines: Iterable[str]) -> None:
    text = "".join(printable(line) + "\n" for line in lines)
    write_all(descriptor, text.encode(encoding(), "backslashreplace"))


def say(*lines: str) -> None:
    """Write a result, to standard output."""
    _write_lines(STDOUT, lines)


def note(line: str) -> None:
    """Write a remark or an error, to standard error."""
    with suppress(OSError):
        _write_lines(STDERR, [line])


def ask(question: str) -> str:
    """Ask a question on the terminal, and return the line that is typed."""
    write_all(STDERR, question.encode())
    return os.read(STDIN, 1024).decode(errors="replace")


def say_json(value: object) -> None:
    import json

    say(*json.dumps(value, indent=2).splitlines())


def say_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns, never truncating a cell. A title that starts with `>` aligns right."""
    lines = [[title.removeprefix(">") for title in columns]]
    lines += [[printable(cell) for cell in row] for row in rows]
    for index, title in enumerate(columns):
        widest = max(_width(line[index]) for line in lines)
        for line in lines:
            padding = " " * (widest - _width(line[index]))
            line[index] = padding + line[index] if title[:1] == ">" else line[index] + padding
    say(*("  ".join(line).rstrip() for line in lines))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (east_asian_width(each) in "WF") for each in text if not combining(each))


def percent(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else "-"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
