"""The methods of Codebook that need higher layers, which its own module may not import."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from bitrill._codebooks.builtin import builtin_named
from bitrill._codebooks.codebook import (
    DEFAULT_SAMPLE_SIZE,
    MAGIC,
    MAX_CODE_LENGTH,
    Codebook,
    parse_codebook,
)
from bitrill._errors import InvalidCodebookError
from bitrill._streams.packed import pack, read_unpacked

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, StrPath


def train(
    cls: type[Codebook],
    name: str,
    samples: Iterable[ReadableBuffer],
    *,
    max_code_length: int = MAX_CODE_LENGTH,
    sample_size: int = DEFAULT_SAMPLE_SIZE,
    scrub: bool = False,
    optimize: bool = False,
) -> Codebook:
    """Train a codebook for a class from messages or files, in bounded memory.

    The codebook keeps up to `sample_size` bytes of the samples, and anyone who has it can read
    them. With `sample_size=0` it keeps byte counts only.

    With `scrub`, text that appears in only a few messages is replaced by other characters of the
    same kinds. With `optimize`, the sample is chosen by how well it compresses other messages. That
    takes a few seconds, and helps most if `sample_size` is small.
    """
    from bitrill._training.trainer import Trainer

    if isinstance(samples, bytes | bytearray | memoryview | str):
        raise TypeError("samples must be an iterable of bytes: put a single one in a list")
    trainer = Trainer(
        name,
        max_code_length=max_code_length,
        sample_size=sample_size,
        scrub=scrub,
        optimize=optimize,
    )
    for sample in samples:
        trainer.add(sample)
    return trainer.codebook()


def merge(
    cls: type[Codebook],
    name: str,
    weighted: Iterable[tuple[Codebook, float]],
    *,
    max_code_length: int = MAX_CODE_LENGTH,
) -> Codebook:
    """Combine codebooks for traffic that mixes classes in these proportions. It has no sample."""
    from bitrill._training.trainer import build_codebook, merge_counts

    return build_codebook(name, merge_counts(weighted), max_code_length)


def builtin(cls: type[Codebook], name: str) -> Codebook:
    """A codebook that ships with Bitrill, such as `english`, `json` or `logs`."""
    return builtin_named(name)


def from_bytes(cls: type[Codebook], data: ReadableBuffer) -> Codebook:
    """The codebook whose file, plain or packed, has these bytes."""
    content = data if type(data) is bytes else memoryview(data).tobytes()
    is_plain = content.startswith(MAGIC)
    return parse_codebook(content if is_plain else read_unpacked(io.BytesIO(content)), cls)


def load(cls: type[Codebook], path: StrPath) -> Codebook:
    """Read a codebook file, plain or packed."""
    with open(path, "rb") as file:
        try:
            return parse_codebook(read_unpacked(file), cls)
        except InvalidCodebookError as error:
            raise InvalidCodebookError(f"{os.fspath(path)!r}: {error}") from None


def to_bytes(self: Codebook, *, packed: bool = False) -> bytes:
    """The codebook's file. The packed form is compressed, and loads with the same id."""
    return pack(self._bytes) if packed else self._bytes


def add_constructors() -> None:
    methods: tuple[Callable[..., object], ...] = (train, merge, builtin, from_bytes, load, to_bytes)
    for method in methods:
        method.__qualname__ = f"Codebook.{method.__name__}"
        setattr(Codebook, method.__name__, method if method is to_bytes else classmethod(method))
