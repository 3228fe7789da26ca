"""`bitrill info`"""

from itertools import chain
from typing import TypedDict

import click

from bitrill import BitrillError
from bitrill._codebooks.references import BUILTIN_CLASSES, BUILTIN_VERSION
from bitrill._coders.table import coder_named
from bitrill._frames.pieces import Header
from bitrill._frames.scanner import End, FrameScanner, UnixZ
from bitrill._streams.expander import Expander, expand_chunks
from bitrill._text import format_size
from bitrill_cli import flags
from bitrill_cli.failures import blaming, for_each
from bitrill_cli.inputs import list_inputs
from bitrill_cli.progress import progress
from bitrill_cli.source import CHUNK_SIZE, Source, open_source
from bitrill_cli.terminal import percent, say_json, say_table

_Z_WIDTH_BITS = 0x1F


class _Settings(TypedDict):
    coder: str
    options: dict[str, int | str]
    codebook: str | None
    check: str | None


class _Summary(TypedDict):
    file: str
    format: str
    frames: int
    compressed_bytes: int
    original_bytes: int
    settings: list[_Settings]  # each different one among the frames


@click.command()
@flags.files
@flags.recursive
@flags.as_json
def info(files: tuple[str, ...], recursive: bool, as_json: bool) -> int:
    """Show the sizes, coder and codebook of each compressed FILE."""
    summaries = []

    def add(path: str) -> None:
        source = open_source(path)
        with (
            progress(source.name, source.size, lambda: source.bytes_read),
            blaming(source.name, BitrillError),
        ):
            summaries.append(_summarise(source))

    status = for_each(list_inputs(files, recursive=recursive, compressed=True), add)
    if as_json:
        say_json(summaries)
    elif summaries:
        columns = ">frames >compressed >original >ratio coder codebook check file"
        say_table(columns.split(), map(_row, summaries))
    return status


def _summarise(source: Source) -> _Summary:
    scanner, chunks = FrameScanner(), source.chunks()
    frames = original = 0
    settings: dict[bytes, _Settings] = {}
    for item in chain.from_iterable(map(scanner.feed, chunks)):
        if isinstance(item, Header):
            settings[item.encode()] = _settings(item)
        elif isinstance(item, End):
            frames += 1
            original += item.length
        elif isinstance(item, UnixZ):
            # A .Z file does not say how long it is.
            start = scanner.unread() + next(chunks, b"")
            pieces = expand_chunks(Expander(), chain([start], chunks), CHUNK_SIZE)
            original = sum(map(len, pieces))
            options: dict[str, int | str] = {"max_bits": start[2] & _Z_WIDTH_BITS}
            settings[start[:3]] = _Settings(coder="lzw", options=options, codebook=None, check=None)
            break
    else:
        scanner.finish()
    return _Summary(
        file=source.name,
        format="rill" if frames else "Z",
        frames=frames,
        compressed_bytes=source.bytes_read,
        original_bytes=original,
        settings=list(settings.values()),
    )


def _settings(header: Header) -> _Settings:
    key = header.codebook_key
    if isinstance(key, int):
        known = key < len(BUILTIN_CLASSES)
        key = f"{BUILTIN_CLASSES[key]}@{BUILTIN_VERSION}" if known else f"built-in #{key}"
    check = "block" if header.check_blocks else "checkpoint"
    return _Settings(coder=header.coder.name, options=header.options, codebook=key, check=check)


def _row(summary: _Summary) -> list[str]:
    settings = summary["settings"]
    coders = [_coder_with_options(each) for each in settings]
    codebooks = [each["codebook"] or "-" for each in settings]
    checks = [each["check"] or "none" for each in settings]
    return [
        str(summary["frames"] or ".Z"),
        format_size(summary["compressed_bytes"]),
        format_size(summary["original_bytes"]),
        percent(summary["compressed_bytes"], summary["original_bytes"]),
        *(", ".join(dict.fromkeys(column)) for column in (coders, codebooks, checks)),
        summary["file"],
    ]


def _coder_with_options(settings: _Settings) -> str:
    """Only the options that are not at their defaults."""
    changed = [
        f"{option.name}={option.show(value).replace(' ', '')}"
        for option in coder_named(settings["coder"]).options
        if (value := settings["options"].get(option.name, option.default)) != option.default
    ]
    return " ".join([settings["coder"], *changed])
