"""`bitrill info`"""

from typing import TypedDict

import click

from bitrill import BitrillError
from bitrill._engine import coder_named, format_size, summarising
from bitrill_cli.arguments import flags
from bitrill_cli.console.failures import blaming, for_each
from bitrill_cli.console.progress import progress
from bitrill_cli.console.terminal import percent, say_json, say_table
from bitrill_cli.files.inputs import list_inputs
from bitrill_cli.files.source import Source, open_source


class _Summary(TypedDict):
    file: str
    format: str
    frames: int
    compressed_bytes: int
    original_bytes: int
    settings: list[summarising.Settings]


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
    frames, original_bytes, settings = summarising.summarise(source.chunks())
    return _Summary(
        file=source.name,
        format="rill" if frames else "Z",
        frames=frames,
        compressed_bytes=source.bytes_read,
        original_bytes=original_bytes,
        settings=settings,
    )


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


def _coder_with_options(settings: summarising.Settings) -> str:
    """Only the options that are not at their defaults."""
    changed = [
        f"{option.name}={option.show(value).replace(' ', '')}"
        for option in coder_named(settings["coder"]).options
        if (value := settings["options"].get(option.name, option.default)) != option.default
    ]
    return " ".join([settings["coder"], *changed])
