"""Decompresses inputs such as rotated logs, so that training never sees compressed bytes.

Formats are recognised by their first bytes.
"""

import io
import re
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from itertools import chain
from typing import IO

from bitrill import BitrillError
from bitrill._engine import whole
from bitrill_cli.coding.codebooks import Finder
from bitrill_cli.console.failures import Failure
from bitrill_cli.files.inputs import MAGICS
from bitrill_cli.files.source import CHUNK_SIZE
from bitrill_client._errors import ServiceError

_LONGEST_MAGIC = 10
_MOST_LAYERS = 4
_ZSTD_STEP = 512  # this much input expands to at most 16 MiB
_MODULES = {
    rb"\x1f\x8b\x08": "gzip",
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": "bz2",
    rb"\xfd7zXZ\x00|\x5d\x00\x00.{2}\xff{5}": "lzma",
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": "zstandard",
}
_OTHERS = {
    rb"PK\x03\x04|PK\x05\x06": "a zip file",
    rb"\x04\x22\x4d\x18|\x02\x21\x4c\x18": "an lz4 file",
    rb"\x89LZO": "an lzop file",
    rb"LZIP\x01": "an lzip file",
    rb"7z\xbc\xaf": "a 7z file",
    rb"\xb1RCB": "a codebook",
}


class Unreadable(Exception):
    """The input is compressed, and the rest of it cannot be decompressed."""


def unpacked(chunks: Iterator[bytes], codebooks: Finder) -> Iterator[bytes]:
    for _ in range(_MOST_LAYERS + 1):
        start = b""
        while len(start) < _LONGEST_MAGIC and (chunk := next(chunks, None)) is not None:
            start += chunk
        chunks = chain([start], chunks)
        if start.startswith(MAGICS):
            chunks = _expand_ours(chunks, codebooks)
        elif module := _recognise(_MODULES, start):
            chunks = _expand_with(module, chunks)
        elif kind := _recognise(_OTHERS, start):
            raise Unreadable(f"it is {kind}")
        else:
            return chunks
    raise Unreadable(f"it is compressed more than {_MOST_LAYERS} times over")


def _recognise(table: dict[bytes, str], start: bytes) -> str | None:
    return next((name for magic, name in table.items() if re.match(magic, start, re.DOTALL)), None)


def _expand_ours(chunks: Iterator[bytes], codebooks: Finder) -> Iterator[bytes]:
    try:
        yield from whole.expand(chunks, CHUNK_SIZE, codebooks=codebooks)
    except ServiceError:
        raise
    except BitrillError as error:
        raise Unreadable(error) from None


def _expand_with(module: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    file = io.BufferedReader(_ChunkFile(chunks))
    try:
        if module == "zstandard":
            yield from _expand_zstd(file)
        else:
            with import_module(module).open(file, "rb") as plain:
                yield from iter(partial(plain.read1, CHUNK_SIZE), b"")
    except ImportError:
        raise Unreadable(f"expanding it needs the Python package {module}") from None
    except (Failure, ServiceError, Unreadable):
        raise
    except Exception as error:  # each library has its own classes, with no common base
        raise Unreadable(f"{module}: {error}") from None


def _expand_zstd(file: IO[bytes]) -> Iterator[bytes]:
    """Decompress frame by frame, because `zstandard.open` does not notice a truncated file."""
    import zstandard

    decompressor, packed = zstandard.ZstdDecompressor(), b""
    while packed := packed or file.read(_ZSTD_STEP):
        frame = decompressor.decompressobj()
        yield frame.decompress(packed)
        while not frame.eof:
            if not (packed := file.read(_ZSTD_STEP)):
                raise EOFError("the file ends inside a frame")
            yield frame.decompress(packed)
        packed = frame.unused_data


class _ChunkFile(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(rest), len(buffer))
        buffer[:size], self._rest = rest[:size], rest[size:]
        return size
