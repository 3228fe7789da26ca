"""`bitrill compress`"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import click

from bitrill import Codebook, Compressor, UnknownCodebookError
from bitrill._codebooks.references import AUTO
from bitrill._coders.table import DEFAULT_CODER, Coder, coder_named
from bitrill._text import normalise
from bitrill_cli import codebooks, flags
from bitrill_cli.connection import Connection, connection_flags, local_flag
from bitrill_cli.conversion import (
    SUFFIXES,
    Coding,
    Destination,
    convert_files,
    destination_flags,
)
from bitrill_cli.failures import Failure
from bitrill_cli.source import split_lines


@dataclass(frozen=True)
class _Job:
    coder: Coder
    settings: dict[str, Any]  # the keywords that the library and the client have in common
    lines: bool


@click.command(cls=flags.CommandWithCoders)
@flags.files
@flags.coder
@flags.coder_options
@click.option(
    "--codebook",
    metavar="REF|FILE|auto",
    help="Start from a codebook: logs, logs@3, an id, a file, or whichever class suits the data.",
)
@click.option("--lines", is_flag=True, help="Flush each line as it arrives.")
@click.option(
    "--check",
    type=flags.Word("check", "checkpoint", "block"),
    default="checkpoint",
    help="A checksum every 64 KiB (the default), or with every block.",
)
@click.option(
    "--format",
    type=flags.Word("format", *SUFFIXES),
    default="rill",
    help="Z writes Unix compress's format, which has no checksum.",
)
@flags.threads
@destination_flags
@local_flag
@connection_flags
def compress(
    files: tuple[str, ...],
    coder: str | None,
    options: dict[str, str],
    codebook: str | None,
    lines: bool,
    check: str,
    format: str,
    threads: int | None,
    destination: Destination,
    local: bool,
    connection: Connection,
) -> int:
    """Compress each FILE to FILE.rill, or a pipe."""
    if format == "Z" and (lines or threads):
        raise Failure(f"a .Z file is one piece, so it takes no {'--lines' if lines else '-T'}")
    if lines and threads:
        raise Failure("--lines makes one stream of lines, which -T cannot share out")
    chosen = coder_named(coder or ("lzw" if format == "Z" else DEFAULT_CODER))
    job = _Job(chosen, {**chosen.settle(options), "check": check, "format": format}, lines)

    if connection.server and not local:
        if threads:
            raise Failure("-T applies to this process, not to the server: add --local")
        coding = _on_server(job, codebook, connection)
    else:
        coding = _here(job, _choose(codebook, connection), threads)
    suffix = SUFFIXES[format]
    return convert_files(
        files, destination, coding, lambda source: source.name + suffix, compressing=True
    )


def _choose(given: str | None, connection: Connection) -> list[Codebook] | None:
    if given is None:
        return None
    if normalise(given) == AUTO:
        return codebooks.every_class(connection)
    return [codebooks.resolve(given, connection, for_new_data=True)]


def _here(job: _Job, candidates: list[Codebook] | None, threads: int | None) -> Coding:
    def new_compressor() -> Compressor:
        return Compressor(job.coder.name, codebook=candidates, **job.settings)

    def in_one_thread(chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
        compressor = new_compressor()
        if job.lines:
            for lines in split_lines(chunks):
                yield b"".join(
                    [compressor.compress(line, Compressor.FLUSH_BLOCK) for line in lines]
                )
        else:
            yield from map(compressor.compress, chunks)
        yield compressor.flush()

    def in_parallel(chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
        from bitrill._streams.parallel import compress_in_parallel

        assert threads
        settings = {name: value for name, value in job.settings.items() if name != "format"}
        yield from compress_in_parallel(
            chunks, threads, job.coder.name, codebook=candidates, **settings
        )

    return in_parallel if threads else in_one_thread


def _on_server(job: _Job, given: str | None, connection: Connection) -> Coding:
    codebook = codebooks.file_or_reference(given)
    client = connection.client

    def coding(chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
        messages = chain.from_iterable(split_lines(chunks)) if job.lines else chunks
        try:
            yield from client.compress(
                messages, job.coder.name, codebook=codebook, bulk=not job.lines, **job.settings
            )
        except UnknownCodebookError:
            if not isinstance(codebook, Codebook):
                raise
            raise UnknownCodebookError(
                f"{given}: the server lacks this codebook: `bitrill codebook push` it,"
                " or add --local"
            ) from None

    return coding
