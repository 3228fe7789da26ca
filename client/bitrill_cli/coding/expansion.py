"""What `expand`, `cat` and `test` share: their flags, and where and how the expanding is done."""

from collections.abc import Generator, Iterator
from dataclasses import field

import click

from bitrill import CorruptDataError, TrailingDataError, TruncatedError
from bitrill._engine import format_size, whole
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, local_flag
from bitrill_cli.coding.codebooks import Finder
from bitrill_cli.coding.conversion import Coding
from bitrill_cli.console.failures import RECOVERED_WITH_LOSS, Failure
from bitrill_cli.console.terminal import note
from bitrill_cli.files.source import CHUNK_SIZE, Source

_SMALL_FILE = 1 << 16


@flags.record
class Expansion:
    codebooks: tuple[str, ...]
    recover: bool
    max_output: int | None
    max_memory: int | None
    threads: int | None
    local: bool
    status: int = field(default=0, init=False)  # the exit status, if nothing has failed
    # Applies to regular files, unless -T is given.
    uses_all_cores: bool = field(default=False, init=False)

    @property
    def memory_limit(self) -> int:
        return whole.DEFAULT_MAX_MEMORY if self.max_memory is None else self.max_memory

    def coding(self, connection: Connection) -> Coding:
        coding = self._coding(connection)

        def advising(source: Source, chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
            try:
                yield from coding(source, chunks)
            except (CorruptDataError, TrailingDataError, TruncatedError) as error:
                if source.bytes_read and not self.recover:
                    error.add_note("`bitrill expand --recover` saves what is left")
                raise

        return advising

    def _coding(self, connection: Connection) -> Coding:
        if self.recover and self.threads:
            raise Failure(
                "--recover searches the input from start to end, so it cannot be used with -T"
            )
        if connection.server and not (self.local or self.recover):
            return self._on_server(connection)
        finder = Finder(self.codebooks, connection)

        def here(source: Source, chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
            yield from whole.expand(
                chunks,
                CHUNK_SIZE,
                pipe=source.descriptor if source.is_live else None,
                threads=self._threads_for(source),
                on_loss=(lambda loss: self._tell_of(loss, source)) if self.recover else None,
                codebooks=finder,
                max_output=self.max_output,
                max_memory=self.memory_limit,
            )

        return here

    def _threads_for(self, source: Source) -> int | None:
        """Choose the number of threads. Only large regular files get all cores by default.

        A pipe's lines must come out as they arrive, and a small file is not worth threads.
        """
        is_large_file = (source.size or 0) > _SMALL_FILE
        if self.uses_all_cores and is_large_file and (cores := flags.cores()) > 1:
            return cores
        return self.threads

    def _tell_of(self, loss: object, source: Source) -> None:
        note(f"bitrill: {source.name}: {loss}")
        source.has_lost_data = True
        self.status = RECOVERED_WITH_LOSS

    def _on_server(self, connection: Connection) -> Coding:
        if self.codebooks or self.threads or self.max_memory is not None:
            flag = "--codebook" if self.codebooks else "-T" if self.threads else "--max-memory"
            raise Failure(f"{flag} applies to this process, not to the server: add --local")
        client = connection.client

        def coding(_source: Source, chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
            yield from client.expand(chunks, max_output=self.max_output)

        return coding


expansion_flags = flags.bundle(
    "expansion",
    Expansion,
    flags.needed_codebooks,
    click.option(
        "--recover",
        is_flag=True,
        help="Continue after damaged data. If there is any,"
        " report what was lost and exit with status 2.",
    ),
    click.option(
        "--max-output",
        type=flags.size,
        metavar="SIZE",
        help="Fail if an input expands to more than SIZE. Default: no limit.",
    ),
    click.option(
        "--max-memory",
        type=flags.size,
        metavar="SIZE",
        help="Refuse a frame whose model needs more memory than SIZE."
        f" Default: {format_size(whole.DEFAULT_MAX_MEMORY)}.",
    ),
    flags.threads,
    local_flag,
)
