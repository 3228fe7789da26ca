"""Reads sample data from files, folders or standard input, always in the same order and pieces."""

import os
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from bitrill_cli.coding.codebooks import SUFFIX, Finder, holds_a_codebook
from bitrill_cli.commands.codebook.unpacking import Unreadable, unpacked
from bitrill_cli.console.progress import progress
from bitrill_cli.console.terminal import note
from bitrill_cli.files import needed
from bitrill_cli.files.inputs import sorted_entries
from bitrill_cli.files.source import CHUNK_SIZE, Source, open_source, split_lines


class Samples:
    """Lists and protects the input files up front, so that no output can overwrite one."""

    def __init__(self, paths: Sequence[str], codebooks: Finder, *, quiet: bool) -> None:
        self._codebooks, self._quiet = codebooks, quiet
        self._files = list(chain.from_iterable(map(self._files_of, paths or ["-"])))
        self._bytes_read = 0
        for path in self._files:
            needed.protect(path, "input")

    def read(self, take: Callable[[bytes], None], *, lines: bool) -> int:
        """Pass each line, or each file in pieces, to `take`. Return how many there were."""
        files, count = self._files, 0
        total = sum(map(os.path.getsize, files)) if all(map(os.path.isfile, files)) else None
        with progress("reading", total, lambda: self._bytes_read, quiet=self._quiet):
            for path in files:
                chunks = self._plain_chunks(open_source(path))
                pieces = chain.from_iterable(split_lines(chunks)) if lines else _even(chunks)
                taken = 0
                for piece in pieces:
                    take(piece)
                    taken += 1
                count += taken if lines else min(taken, 1)
        return count

    def _plain_chunks(self, source: Source) -> Iterator[bytes]:
        before, has_given = self._bytes_read, False
        try:
            for chunk in unpacked(source.chunks(), self._codebooks):
                self._bytes_read = before + source.bytes_read
                has_given |= bool(chunk)
                yield chunk
        except Unreadable as error:
            note(f"bitrill: {source.name}: skipped{' the rest' if has_given else ''}: {error}")

    def _files_of(self, path: str) -> Iterator[str]:
        if path == "-" or not os.path.isdir(path):
            yield path
            return
        for entry in sorted_entries(path):
            if not (reason := _reason_to_skip(entry)):
                yield from self._files_of(entry.path)
            elif not self._quiet:
                note(f"bitrill: {entry.path}: skipped: {reason}")


def _reason_to_skip(entry: os.DirEntry[str]) -> str | None:
    if entry.name.startswith("."):
        return "it is hidden"
    is_file = os.path.isfile(entry)  # unlike `entry.is_file()`, this tolerates a symlink loop
    if entry.name.endswith(SUFFIX) or (is_file and holds_a_codebook(entry.path)):
        return "it is a codebook"
    if is_file or entry.is_dir(follow_symlinks=False):
        return None
    return "it is a link to a folder" if os.path.isdir(entry) else "it is not a regular file"


def _even(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield pieces of a fixed size, regardless of how a pipe has split the data."""
    held = bytearray()
    for chunk in chunks:
        held += chunk
        while len(held) >= CHUNK_SIZE:
            yield bytes(held[:CHUNK_SIZE])
            del held[:CHUNK_SIZE]
    if held:
        yield bytes(held)
