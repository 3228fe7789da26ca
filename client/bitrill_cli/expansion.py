"""What `expand` and `test` share: their flags, and the choice of where the expanding is done."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import click

from bitrill._streams.expander import DEFAULT_MAX_MEMORY, Expander
from bitrill._text import format_size
from bitrill_cli import flags
from bitrill_cli.codebooks import Finder
from bitrill_cli.connection import Connection, local_flag
from bitrill_cli.conversion import Coding
from bitrill_cli.failures import Failure
from bitrill_cli.source import CHUNK_SIZE


@dataclass(frozen=True)
class Expansion:
    codebooks: tuple[str, ...]
    max_output: int | None
    max_memory: int | None
    threads: int | None
    local: bool

    def coding(self, connection: Connection) -> Coding:
        if connection.server and not self.local:
            return self._on_server(connection)
        settings: dict[str, Any] = {
            "codebooks": Finder(self.codebooks, connection),
            "max_output": self.max_output,
            "max_memory": DEFAULT_MAX_MEMORY if self.max_memory is None else self.max_memory,
        }

        def here(chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
            if self.threads:
                from bitrill._streams.parallel import expand_in_parallel

                yield from expand_in_parallel(chunks, self.threads, **settings)
            else:
                yield from expand_chunks(Expander(**settings), chunks)

        return here

    def _on_server(self, connection: Connection) -> Coding:
        if self.codebooks or self.threads or self.max_memory is not None:
            flag = "--codebook" if self.codebooks else "-T" if self.threads else "--max-memory"
            raise Failure(f"{flag} applies to this process, not to the server: add --local")
        client = connection.client

        def coding(chunks: Iterator[bytes]) -> Generator[bytes, None, None]:
            yield from client.expand(chunks, max_output=self.max_output)

        return coding


def expand_chunks(expander: Expander, chunks: Iterator[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        yield expander.expand(chunk, CHUNK_SIZE)
        while not expander.needs_input:
            yield expander.expand(b"", CHUNK_SIZE)
    expander.finish()


expansion_flags = flags.bundle(
    "expansion",
    Expansion,
    click.option(
        "--codebook",
        "codebooks",
        multiple=True,
        metavar="FILE",
        help="A codebook that the data may need. Repeatable.",
    ),
    click.option(
        "--max-output",
        type=flags.size,
        metavar="SIZE",
        help="Fail if an input expands to more. Default: no limit.",
    ),
    click.option(
        "--max-memory",
        type=flags.size,
        metavar="SIZE",
        help=f"Refuse a frame whose model needs more. Default: {format_size(DEFAULT_MAX_MEMORY)}.",
    ),
    flags.threads,
    local_flag,
)
