"""`bitrill codebook eval`"""

from contextlib import suppress
from typing import NamedTuple

import click

from bitrill import Codebook, UnknownCodebookError
from bitrill._engine import DEFAULT_CODER, coder_named, evaluating, judging, naming
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.coding.codebooks import Finder, every_class, resolve
from bitrill_cli.commands.codebook.samples import Samples
from bitrill_cli.console.failures import Failure
from bitrill_cli.console.terminal import counted, note, percent, say, say_json, say_table
from bitrill_cli.pictures.drawing import show as show_cell


class _Result(NamedTuple):
    codebook: Codebook
    table: evaluating.Evaluation
    records: judging.RecordSizes | None
    current: float | None  # bytes a record with the registry's current version of the class
    is_judged_by_records: bool

    @property
    def drifted(self) -> bool:
        if self.records and self.is_judged_by_records:
            return self.records.is_stale
        return self.table.drifted

    @property
    def fit(self) -> str:
        return "poor" if self.drifted else "good"


@click.command("eval")
@flags.paths
@click.option(
    "--codebook",
    "references",
    multiple=True,
    metavar="REF|FILE",
    help="Evaluate this codebook. Repeatable. Default: every class.",
)
@click.option(
    "--coder", metavar="NAME", help=f"The coder that will use it. Default: {DEFAULT_CODER}."
)
@click.option(
    "--lines/--files",
    default=True,
    help="Treat each line, or each file, as one message. Default: --lines.",
)
@flags.as_json
@connection_flags
def evaluate(
    paths: tuple[str, ...],
    references: tuple[str, ...],
    coder: str | None,
    lines: bool,
    as_json: bool,
    connection: Connection,
) -> None:
    """Show how well codebooks suit some data.

    It compresses the last messages as records with each codebook. For comparison, it does the same
    with no codebook, with a fresh one that is trained on the earlier messages, and with the class's
    current version if you give a server.

    A codebook is rated poor if its records are over 1.5 times as large as with the fresh one, or no
    smaller than with no codebook. A codebook without a sample is judged by its Huffman table.
    """
    row = coder_named(coder or DEFAULT_CODER)
    if not row.primed_by:
        raise Failure(f"the coder {row.name} does not use a codebook")
    books = [resolve(each, connection) for each in references] or every_class(connection)
    counts, recent = _read(Samples(paths, Finder(books, connection), quiet=False), lines)
    trial = judging.RecordTrial(recent, row.name)
    uses_sample = row.primed_by == "sample"

    def judge(book: Codebook) -> _Result:
        table = evaluating.evaluate(book, counts)
        # A codebook without a sample is not meant for such a coder, so measure it only if the user
        # has named both.
        if uses_sample and not book.sample_size and not (coder and references):
            return _Result(book, table, None, None, is_judged_by_records=False)
        current = _current_version(book.name, connection)
        return _Result(
            book,
            table,
            trial.judge(book),
            trial.mean_size(current) if current else None,
            uses_sample,
        )

    results = sorted(map(judge, books), key=lambda result: result.table.bits_per_byte)
    measured = sorted((each for each in results if each.records), key=lambda r: r.records or ())
    size, entropy = sum(counts), evaluating.entropy(counts)
    if as_json:
        rows = [_as_json(result, row.name, len(trial.tested)) for result in results]
        say_json({"bytes": size, "order_0_entropy": entropy, "codebooks": rows})
    else:
        say(f"{counted(size, 'byte')}, with an entropy of {entropy:.3f} bits a byte")
        _say_tables(results)
        if measured:
            tested = counted(len(trial.tested), "message")
            say("", f"Bytes a record with {row.name}, on the last {tested}:")
            _say_records(measured)
    for result in results if references else (measured or results)[:1]:
        if result.drifted or result.table.drifted:
            note(_drift_warning(result))


def _read(samples: Samples, lines: bool) -> tuple[list[int], judging.RecentMessages]:
    counts, recent, uncounted = [0] * 256, judging.RecentMessages(), bytearray()

    def take(message: bytes) -> None:
        recent.add(message)
        uncounted.extend(message)
        if len(uncounted) >= 1 << 16:  # counting has a fixed cost that short lines would multiply
            evaluating.tally(counts, bytes(uncounted))
            uncounted.clear()

    samples.read(take, lines=lines)
    evaluating.tally(counts, bytes(uncounted))
    if not any(counts):
        raise Failure("there are no bytes to evaluate")
    return counts, recent


def _current_version(name: str, connection: Connection) -> Codebook | None:
    with suppress(UnknownCodebookError):
        if connection.server:
            return connection.client.codebooks.get(name)
    return None


def _as_json(result: _Result, coder: str, messages: int) -> dict[str, object]:
    sizes = result.records
    return {
        "name": result.codebook.name,
        "id": result.codebook.id,
        "bytes": result.table.size,
        "bits_per_byte": result.table.bits_per_byte,
        "drifted": result.drifted,
        "records": sizes
        and {
            "coder": coder,
            "messages": messages,
            "bytes_per_record": sizes.given,
            "no_codebook": sizes.without_codebook,
            "fresh": sizes.fresh,
            "current": result.current,
        },
    }


def _say_tables(results: list[_Result]) -> None:
    say("", "The Huffman table on all the data:")
    has_verdict = not all(result.is_judged_by_records for result in results)
    say_table(
        ("codebook", "id", ">bytes", ">bits/byte", ">over entropy", "fit" if has_verdict else ""),
        (
            (
                result.codebook.name,
                naming.id_prefix(result.codebook.id),
                f"{result.table.size:,}",
                f"{result.table.bits_per_byte:.3f}",
                percent(result.table.bits_per_byte - result.table.entropy, result.table.entropy),
                "" if result.is_judged_by_records else result.fit,
            )
            for result in results
        ),
    )


def _say_records(results: list[_Result]) -> None:
    def cells(*sizes: float | None) -> list[str]:
        return ["-" if size is None else f"{size:,.1f}" for size in sizes]

    say_table(
        ("codebook", "id", ">this codebook", ">no codebook", ">fresh", ">current version", "fit"),
        (
            (
                result.codebook.name,
                naming.id_prefix(result.codebook.id),
                *cells(*result.records, result.current),
                result.fit,
            )
            for result in results
            if result.records
        ),
    )


def _drift_warning(result: _Result) -> str:
    warning = f"Warning: the data has drifted from {result.codebook.name}"
    if result.table.drifted:
        for byte, now, then in result.table.surprises:
            cell = show_cell(bytes([byte]))
            warning += f"; {cell} is {now:.1%} of it and was {then:.1%} in training"
    if not result.drifted:
        return f"{warning}. That matters only to the coders that use its Huffman table."
    if (sizes := result.records) and sizes.fresh and sizes.given > sizes.fresh:
        ratio = sizes.given / sizes.fresh
        warning += f"; its records are {ratio:.1f} times as large as with a fresh codebook"
    return f"{warning}. Train a new version on this data."
