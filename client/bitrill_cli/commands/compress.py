"""`bitrill compress`"""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any

import click

from bitrill import Codebook, Compressor, UnknownCodebookError
from bitrill._engine import DEFAULT_CODER, Coder, coder_named, format_size, naming, normalise, whole
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags, local_flag
from bitrill_cli.arguments.levels import LEVELS, CommandWithLevels, level_flags
from bitrill_cli.coding import codebooks
from bitrill_cli.coding.appending import claim_standard_output, refuse_to_append_unix_z
from bitrill_cli.coding.codebooks import Finder
from bitrill_cli.coding.conversion import Conversion, Destination, destination_flags
from bitrill_cli.console.failures import Failure
from bitrill_cli.files.inputs import SUFFIXES
from bitrill_cli.files.source import LONGEST_MESSAGE, Source, split_lines
from bitrill_client._errors import AccessError

# Receives whether the output is a log, a source and its chunks, and yields the output.
_Coding = Callable[[bool, Source, Iterator[bytes]], Generator[bytes, None, None]]


@flags.record
class _Job:
    coder: Coder
    settings: dict[str, Any]  # the keywords that the library and the client have in common
    lines: bool
    quiet: bool

    def settings_for(self, is_log: bool) -> dict[str, Any]:
        return (whole.logs.SETTINGS if is_log else {}) | self.settings

    def messages(
        self, is_log: bool, source: Source, chunks: Iterator[bytes]
    ) -> Iterator[list[bytes]]:
        """Yield the messages to flush for each chunk.

        In a log, lines that arrive together share a block.
        """
        block_size = self.settings.get("block_size", LONGEST_MESSAGE)
        for lines in split_lines(chunks, live=source.is_live):
            yield list(whole.logs.line_blocks(b"".join(lines), block_size)) if is_log else lines


@click.command(cls=CommandWithLevels)
@flags.files
@level_flags
@flags.coder
@flags.coder_options
@click.option(
    "--codebook",
    metavar="REF|FILE|auto",
    help="Start from a codebook: logs, logs@3, an id or a file."
    " auto picks the class that suits the data.",
)
@click.option("--lines", is_flag=True, help="Flush each line as it arrives.")
@click.option(
    "--check",
    type=flags.Word("check", "checkpoint", "block"),
    help="Write a checksum every 64 KiB (checkpoint), or for every block."
    " Default: block when --lines writes to a regular file, and otherwise checkpoint.",
)
@click.option(
    "--frame-size",
    type=flags.size,
    metavar="SIZE",
    help="Start a new frame, with a fresh model, after this much input; 0 means never."
    f" Default: {format_size(whole.logs.FRAME_SIZE)} for a log.",
)
@click.option(
    "--block-size",
    type=flags.size,
    metavar="SIZE",
    help="The maximum input in one block. Lower it for a reader with small buffers."
    " Default and limit: 64 KiB.",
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
    level: int | None,
    coder: str | None,
    options: dict[str, str],
    codebook: str | None,
    lines: bool,
    check: str | None,
    frame_size: int | None,
    block_size: int | None,
    format: str,
    threads: int | None,
    destination: Destination,
    local: bool,
    connection: Connection,
) -> int:
    """Compress each FILE to FILE.rill, or compress a pipe."""
    if format == "Z" and (lines or threads):
        raise Failure(
            "a .Z file has no blocks or frames,"
            f" so it cannot be used with {'--lines' if lines else '-T'}"
        )
    if lines and threads:
        raise Failure("--lines makes one stream of lines, which -T cannot split between threads")
    if frame_size == 0 and threads:
        raise Failure("-T gives each thread its own frames, so it needs a --frame-size above 0")
    if level:
        if coder or format == "Z":
            other = "--coder" if coder else "--format Z"
            raise Failure(f"-{level} and {other} both choose the coder: give one of them")
        coder, memory = LEVELS[level]
        options = {"memory": memory} | options
    chosen = coder_named(coder or ("lzw" if format == "Z" else DEFAULT_CODER))
    given = {"check": check, "frame_size": frame_size, "block_size": block_size, "format": format}
    settings: dict[str, Any] = chosen.settle(options) | {
        name: value for name, value in given.items() if value is not None
    }
    if frame_size == 0:
        settings["frame_size"] = None
    destination.keep_advice_out_of_the_data(files)
    job = _Job(chosen, settings, lines, destination.quiet)

    if connection.server and not local:
        if threads or block_size is not None:
            flag = "-T" if threads else "--block-size"
            raise Failure(f"{flag} applies to this process, not to the server: add --local")
        named = codebooks.file_or_reference(codebook)
        at_hand = [named] if isinstance(named, Codebook) else []
        coding = _on_server(job, codebook, named, connection)
    else:
        at_hand = _choose(job, codebook, connection)
        coding = _here(job, at_hand or None, threads)
    conversion = Conversion(
        destination,
        lambda output: partial(coding, lines and output.is_regular_file),
        lambda source: source.name + SUFFIXES[format],
        compressing=True,
        records_files=lines,
        can_join=format == "rill",
    )
    if format == "rill":
        conversion.claim_stdout = partial(claim_standard_output, Finder(at_hand, connection))
    else:
        conversion.claim_stdout = lambda _is_recording: refuse_to_append_unix_z()
    return conversion.run(files)


def _choose(job: _Job, given: str | None, connection: Connection) -> list[Codebook]:
    if given is None:
        return []
    if normalise(given) == naming.AUTO:
        found = codebooks.every_class(connection)
    else:
        found = [codebooks.resolve(given, connection, for_new_data=True)]
    if not job.quiet:
        codebooks.warn_if_useless(given, job.coder, max(book.sample_size for book in found))
    return found


def _here(job: _Job, candidates: list[Codebook] | None, threads: int | None) -> _Coding:
    def in_one_thread(
        is_log: bool, source: Source, chunks: Iterator[bytes]
    ) -> Generator[bytes, None, None]:
        compressor = Compressor(job.coder.name, codebook=candidates, **job.settings_for(is_log))
        if job.lines:
            for messages in job.messages(is_log, source, chunks):
                yield b"".join(
                    [compressor.compress(each, Compressor.FLUSH_BLOCK) for each in messages]
                )
        else:
            yield from map(compressor.compress, chunks)
        yield compressor.flush()

    def in_parallel(
        _is_log: bool, _source: Source, chunks: Iterator[bytes]
    ) -> Generator[bytes, None, None]:
        assert threads
        settings = {name: value for name, value in job.settings.items() if name != "format"}
        yield from whole.compress_in_parallel(
            chunks, threads, job.coder.name, codebook=candidates, **settings
        )

    return in_parallel if threads else in_one_thread


def _on_server(
    job: _Job, given: str | None, codebook: Codebook | str | None, connection: Connection
) -> _Coding:
    client = connection.client
    if given and codebook and not job.quiet:
        codebooks.warn_if_useless(given, job.coder, _sample_on_server(codebook, connection))

    def coding(
        is_log: bool, source: Source, chunks: Iterator[bytes]
    ) -> Generator[bytes, None, None]:
        if job.lines:
            chunks = chain.from_iterable(job.messages(is_log, source, chunks))
        try:
            yield from client.compress(
                chunks,
                job.coder.name,
                codebook=codebook,
                bulk=not job.lines,
                **job.settings_for(is_log),
            )
        except UnknownCodebookError as error:
            if type(error) is not UnknownCodebookError or not codebook:
                raise
            if isinstance(codebook, str):
                raise codebooks.with_suggestion(error, codebook) from None
            raise UnknownCodebookError(
                f"{given}: the server lacks this codebook: `bitrill codebook push` it,"
                " or add --local"
            ) from None

    return coding


def _sample_on_server(codebook: Codebook | str, connection: Connection) -> int | None:
    """Return the sample's size, or None if the server refuses, as for a token without `read`."""
    if isinstance(codebook, Codebook):
        return codebook.sample_size
    registry = connection.client.codebooks
    with suppress(AccessError, UnknownCodebookError):
        entries = (
            registry.list() if normalise(codebook) == naming.AUTO else [registry.info(codebook)]
        )
        return max((entry.sample_size for entry in entries), default=0)
    return None
