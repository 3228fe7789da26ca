"""`bitrill codebook list` and `show`"""

from typing import TypedDict

import click

from bitrill._engine import builtin_codebooks, evaluating, format_size, naming
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.coding.codebooks import resolve
from bitrill_cli.console.terminal import note, say, say_json, say_table
from bitrill_cli.pictures.drawing import show as show_cell


class _Listed(TypedDict):
    name: str
    version: int
    id: str
    sample_bytes: int
    created: str | None
    staged: bool
    retired: bool
    purged: bool


def _current_ids(rows: list[_Listed]) -> set[str]:
    """Each class's newest stored version that is neither staged nor retired. Rows are in order."""
    usable = (row for row in rows if row["created"] and not (row["staged"] or row["retired"]))
    return set({row["name"]: row["id"] for row in usable}.values())


def _state(row: _Listed, current_ids: set[str]) -> str:
    if row["id"] in current_ids:
        return "current"
    if row["retired"]:
        return "purged" if row["purged"] else "retired"
    return "staged" if row["staged"] else ""


@click.command("list")
@click.argument("name", required=False, metavar="[CLASS]")
@click.option(
    "-a", "--all", "everything", is_flag=True, help="Also list retired and purged versions."
)
@flags.as_json
@connection_flags
def list_(name: str | None, everything: bool, as_json: bool, connection: Connection) -> None:
    """List the built-in codebooks, and those on a server."""
    rows = [
        _Listed(
            name=book.name,
            version=naming.BUILTIN_VERSION,
            id=book.id,
            sample_bytes=book.sample_size,
            created=None,
            staged=False,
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
                staged=entry.staged,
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
    current_ids = _current_ids(rows)
    say_table(
        ("codebook", "id", ">sample", "created", ""),
        (
            (
                f"{row['name']}@{row['version']}",
                naming.id_prefix(row["id"]),
                format_size(row["sample_bytes"]) if row["sample_bytes"] else "-",
                row["created"] or "built in",
                _state(row, current_ids),
            )
            for row in rows
        ),
    )
    if not connection.server:
        note("To list a server's codebooks too, give --server HOST:PORT, or set BITRILL_SERVER.")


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
