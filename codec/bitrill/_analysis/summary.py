"""What a compressed input holds, from its headers and end markers alone where it has them."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple, TypedDict

from bitrill._codebooks.references import reference_to
from bitrill._frames.pieces import MAX_BLOCK, Header
from bitrill._frames.scanner import End, FrameScanner, UnixZ
from bitrill._streams.expander import Expander, expand_chunks

_Z_WIDTH_BITS = 0x1F


class Settings(TypedDict):
    coder: str
    options: dict[str, int | str]
    codebook: str | None
    check: str | None


class Summary(NamedTuple):
    frames: int  # none in a .Z file
    original_bytes: int
    settings: list[Settings]  # each different one among the frames


def summarise(chunks: Iterator[bytes]) -> Summary:
    scanner = FrameScanner()
    frames = original = 0
    settings: dict[bytes, Settings] = {}
    for item in chain.from_iterable(map(scanner.feed, chunks)):
        if isinstance(item, Header):
            settings[item.encode()] = _settings(item)
        elif isinstance(item, End):
            frames += 1
            original += item.length
        elif isinstance(item, UnixZ):
            # A .Z file does not say how long it is.
            start = scanner.unread() + next(chunks, b"")
            original = sum(map(len, expand_chunks(Expander(), chain([start], chunks), MAX_BLOCK)))
            options: dict[str, int | str] = {"max_bits": start[2] & _Z_WIDTH_BITS}
            settings[start[:3]] = Settings(coder="lzw", options=options, codebook=None, check=None)
            break
    else:
        scanner.finish()
    return Summary(frames, original, list(settings.values()))


def _settings(header: Header) -> Settings:
    return Settings(
        coder=header.coder.name,
        options=header.options,
        codebook=None if header.codebook_key is None else reference_to(header.codebook_key),
        check="block" if header.check_blocks else "checkpoint",
    )
