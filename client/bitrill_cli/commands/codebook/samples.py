"""Reads sample data from files, folders or standard input, always in the same order and pieces."""

import os
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from bitrill_cli.codebooks import SUFFIX
from bitrill_cli.progress import progress
from bitrill_cli.source import CHUNK_SIZE, open_source, split_lines


def read_samples(
    paths: Sequence[str], take: Callable[[bytes], None], *, lines: bool, quiet: bool
) -> int:
    """Give `take` each line, or each file in pieces. Returns how many lines or files there were."""
    paths = paths or ["-"]
    count = done = 0
    total = sum(map(os.path.getsize, paths)) if all(map(os.path.isfile, paths)) else None
    with progress("reading", total, lambda: done, quiet=quiet):
        for path in chain.from_iterable(map(_files_of, paths)):
            chunks = open_source(path).chunks()
            for piece in chain.from_iterable(split_lines(chunks)) if lines else _even(chunks):
                take(piece)
                done += len(piece)
                count += lines
            count += not lines
    return count


def _files_of(path: str) -> Iterator[str]:
    """A folder's hidden files, codebooks, devices and links to other folders are left out."""
    if path == "-" or not os.path.isdir(path):
        yield path
        return
    with os.scandir(path) as scan:
        entries = sorted(scan, key=lambda entry: os.fsencode(entry.name))
    for entry in entries:
        if entry.name.startswith(".") or entry.name.endswith(SUFFIX):
            continue
        if entry.is_file() or entry.is_dir(follow_symlinks=False):
            yield from _files_of(entry.path)


def _even(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Pieces of one size, however a pipe has cut the data."""
    held = bytearray()
    for chunk in chunks:
        held += chunk
        if len(held) >= CHUNK_SIZE:
            yield bytes(held[:CHUNK_SIZE])
            del held[:CHUNK_SIZE]
    if held:
        yield bytes(held)
