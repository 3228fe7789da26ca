"""Turns the arguments into a list of files, before any is written."""

import os
from collections.abc import Iterator, Sequence

from bitrill_cli.console.terminal import note
from bitrill_cli.files.output import is_temporary

SUFFIXES = {"rill": ".rill", "Z": ".Z"}
MAGICS = (b"\xb1RIL", b"\x1f\x9d")


def without_suffix(path: str) -> str | None:
    """Return the path without its .rill or .Z suffix, or None if it has neither."""
    for suffix in SUFFIXES.values():
        if os.path.basename(path)[1:].lower().endswith(suffix.lower()):
            return path[: -len(suffix)]
    return None


def list_inputs(
    paths: Sequence[str], *, recursive: bool, compressed: bool, quiet: bool = False
) -> list[str]:
    """List the input files. With `recursive`, a folder is replaced by the files in it.

    Those are its compressed files if `compressed` is true, and all the others if it is false.
    """

    def files_of(folder: str) -> Iterator[str]:
        try:
            entries = sorted_entries(folder)
        except OSError:
            yield folder  # opening it will fail too, which reports it as one bad input
            return
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from files_of(entry.path)
            elif not (reason := _reason_to_skip(entry, compressed)):
                yield entry.path
            elif not quiet:
                note(f"bitrill: {entry.path}: skipped, since {reason}")

    found: list[str] = []
    for path in paths or ["-"]:
        found += files_of(path) if recursive and path != "-" and os.path.isdir(path) else [path]
    return found


def sorted_entries(folder: str) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as scan:
        return sorted(scan, key=lambda entry: os.fsencode(entry.name))


def _reason_to_skip(entry: os.DirEntry[str], compressed: bool) -> str | None:
    if not entry.is_file(follow_symlinks=False):
        return "it is a link" if entry.is_symlink() else "it is not a regular file"
    if is_temporary(entry.name):
        return "it is another run's unfinished output"
    if without_suffix(entry.name):
        return None if compressed else "it is compressed already"
    return "it does not end in .rill or .Z" if compressed else None
