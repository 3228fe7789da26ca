"""README.md, "Codebook files", and the built-in codebooks."""

import hashlib
import json
import re
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from .conventions import ByteReader, require, verify_crc
from .errors import FormatError, InvalidCodebookError, UnknownCodebookError

MAGIC = bytes.fromhex("B1 52 43 42")
BUILTIN_NAMES = ("all", "english", "python", "c", "javascript", "json", "csv", "logs")
PACKAGE = Path(find_spec("bitrill").origin).parent  # no import
BUILTIN_TABLES = PACKAGE / "_codebooks/builtin/tables.json"


@dataclass
class Codebook:
    name: str
    counts: list[int]
    code_lengths: list[int]
    sample: list[bytes]


def read_codebook(file):
    try:
        return _read_fields(file)
    except FormatError as fault:
        raise InvalidCodebookError(fault) from fault


def _read_fields(file):
    verify_crc(file[-4:], file[:-4])
    reader = ByteReader(file[:-4])
    require(reader.take(4) == MAGIC, "no magic")
    require(reader.byte() == 1, "another version")
    name = reader.take(reader.byte()).decode("latin-1")
    counts = [reader.varint() for _ in range(256)]
    code_lengths = list(reader.take(256))
    message_lengths = [reader.uint16() + 1 for _ in range(reader.varint())]
    sample = [reader.take(length) for length in message_lengths]

    require(reader.left == 0, "bytes after the sample")
    require(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", name), "not a class name")
    require(not re.fullmatch(r"auto|[0-9a-f]{8,}", name.lower()), "a reserved class name")
    require(1 <= sum(counts) <= 2**54, "the total count is out of range")
    require(all(1 <= length <= 15 for length in code_lengths), "a length is out of range")
    require(sum(2 ** (15 - length) for length in code_lengths) == 2**15, "not a full code")
    return Codebook(name, counts, code_lengths, sample)


@cache
def builtin(index):
    if index >= len(BUILTIN_NAMES):
        raise UnknownCodebookError(f"no built-in codebook has index {index}")
    name = BUILTIN_NAMES[index]
    table = json.loads(BUILTIN_TABLES.read_bytes())[name]
    return Codebook(name, table["counts"], table["code_lengths"], sample=[])


def find_codebook(key, files):
    """A key of one byte is a built-in's index, and one of four is the start of a file's id."""
    if len(key) == 1:
        return builtin(key[0])
    for file in files:
        if hashlib.sha256(file).digest().startswith(key):
            return read_codebook(file)
    raise UnknownCodebookError(key.hex())


def scale(counts, target):
    total = max(target, sum(counts))
    return [max(1, count * target // total) if count else 0 for count in counts]
