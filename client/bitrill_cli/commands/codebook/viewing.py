"""`bitrill codebook list`, `show` and `eval`"""

from functools import partial
from typing import TypedDict

import click

from bitrill._engine import builtin_codebooks, evaluating, format_size, naming
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.coding.codebooks import Finder, every_class, resolve
from bitrill_cli.commands.codebook.samples import Samples
from bitrill_cli.console.failures import Failure
from bitrill_cli.console.terminal import counted, note, percent, say, say_json, say_table
from bitrill_cli.pictures.drawing import show as show_cell


class _Listed(TypedDict):
    name: str
    version: int
    id: str
    sample_bytes: int
    created: str | None
    retired: bool
    purged: bool


@click.command("list")
@click.argument("name", required=False, metavar="[CLASS]")
@click.option("-a", "--all", "everything", is_flag=True, help="Add retired and purged versions.")
@flags.as_json
@connection_flags
def list_(name: str | None, everything: bool, as_json: bool, connection: Connection) -> None:
    """List the built-in codebooks, and a server's."""
    rows = [
        _Listed(
            name=book.name,
            version=naming.BUILTIN_VERSION,
            id=book.id,
            sample_bytes=book.sample_size,
            created=None,
            retired=False,
            purged=False,
        )
        for book in builtin_codebooks()
        if name in (None, book.name)
    ]
    if connection.server:
        rows += [
            _Listed(
                name=entry.name,
                version=entry.version,
                id=entry.id,
                sample_bytes=entry.sample_size,
                created=entry.created.isoformat(timespec="seconds") if entry.created else None,
                retired=entry.retired,
                purged=bool(entry.purged),
            )
            for entry in connection.client.codebooks.list(
                name, include_retired=everything, include_purged=everything
            )
        ]
    rows.sort(key=lambda row: (row["name"], row["version"]))
    if as_json:
        say_json(rows)
        return
    say_table(
        ("codebook", "id", ">sample", "created", ""),
        (
            (
                f"{row['name']}@{row['version']}",
                naming.id_prefix(row["id"]),
                format_size(row["sample_bytes"]) if row["sample_bytes"] else "-",
                row["created"] or "built in",
                "purged" if row["purged"] else "retired" if row["retired"] else "",
            )
            for row in rows
        ),
    )


@click.command()
@click.argument("reference", metavar="REF|FILE")
@flags.as_json
@connection_flags
def show(reference: str, as_json: bool, connection: Connection) -> None:
    """Show a codebook's id, counts and code lengths."""
    book = resolve(reference, connection)
    if as_json:
        say_json(
            {
                "name": book.name,
                "id": book.id,
                "sample_bytes": book.sample_size,
                "counts": book.counts,
                "code_lengths": list(book.code_lengths),
            }
        )
        return
    total = sum(book.counts)
    sample = f"{format_size(book.sample_size)} of its training data" if book.sample_size else "none"
    say(
        f"class    {book.name}",
        f"id       {book.id}",
        f"sample   {sample}",
        f"entropy  {evaluating.entropy(book.counts):.3f} bits a byte",
        f"table    {evaluating.usual_bits(book):.3f} bits a byte,"
        f" with codes of {min(book.code_lengths)} to {max(book.code_lengths)} bits",
        "",
    )
    seen = sorted((byte for byte in range(256) if book.counts[byte]), key=lambda b: -book.counts[b])
    say_table(
        ("byte", ">count", ">share", ">bits"),
        (
            (
                show_cell(bytes([byte])),
                f"{book.counts[byte]:,}",
                f"{book.counts[byte] / total:.3%}",
                str(book.code_lengths[byte]),
            )
            for byte in seen
        ),
    )


@click.command("eval")
@flags.paths
@click.option(
    "--codebook",
    "references",
    multiple=True,
    metavar="REF|FILE",
    help="Judge this one. Repeatable. Default: every class.",
)
@flags.as_json
@connection_flags
def evaluate(
    paths: tuple[str, ...], references: tuple[str, ...], as_json: bool, connection: Connection
) -> None:
    """Show what each codebook's table would cost on some data.

    It warns when the data has drifted from a codebook that you name, or else from the cheapest.
    """
    books = [resolve(each, connection) for each in references] or every_class(connection)
    counts = [0] * 256
    samples = Samples(paths, Finder(books, connection), quiet=False)
    samples.read(partial(evaluating.tally, counts), lines=False)
    size = sum(counts)
    if not size:
        raise Failure("there are no bytes to evaluate")
    floor = evaluating.entropy(counts)
    results = [evaluating.evaluate(book, counts) for book in books]
    results.sort(key=lambda result: result.bits_per_byte)

    if as_json:
        rows = [
            {
                "name": result.codebook.name,
                "id": result.codebook.id,
                "bytes": result.size,
                "bits_per_byte": result.bits_per_byte,
                "drifted": result.drifted,
            }
            for result in results
        ]
        say_json({"bytes": size, "order_0_entropy": floor, "codebooks": rows})
    else:
        say(f"{counted(size, 'byte')}, with an entropy of {floor:.3f} bits a byte", "")
        say_table(
            ("codebook", "id", ">bytes", ">bits/byte", ">over entropy", "fit"),
            (
                (
                    result.codebook.name,
                    naming.id_prefix(result.codebook.id),
                    f"{result.size:,}",
                    f"{result.bits_per_byte:.3f}",
                    percent(result.bits_per_byte - result.entropy, result.entropy),
                    "poor" if result.drifted else "good",
                )
                for result in results
            ),
        )
    for result in results if references else results[:1]:
        if result.drifted:
            note(_drift_warning(result))


def _drift_warning(result: evaluating.Evaluation) -> str:
    evidence = "".join(
        f"; {show_cell(bytes([byte]))} is {now:.1%} of it and was {then:.1%} in training"
        for byte, now, then in result.surprises
    )
    return f"Warning: the data has drifted from {result.codebook.name}{evidence}. Train on it."
