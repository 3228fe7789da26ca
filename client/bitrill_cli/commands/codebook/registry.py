"""`bitrill codebook push`, `pull`, `retire`, `purge`, `export` and `import`"""

from __future__ import annotations

import os
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import TYPE_CHECKING

import click

from bitrill import Codebook, InvalidCodebookError
from bitrill._engine import naming, training
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.coding.codebooks import find_cached, open_codebook_output
from bitrill_cli.commands.codebook.c_array import as_c_array
from bitrill_cli.commands.codebook.comparing import warn_if_worse
from bitrill_cli.console.failures import Failure, blaming
from bitrill_cli.console.terminal import STDIN, ask, counted, note, say
from bitrill_cli.files.output import open_output
from bitrill_cli.files.source import open_source

if TYPE_CHECKING:
    from bitrill_client import CodebookInfo

# In the worst case, one-byte messages, a sample takes three times its size in the file.
_LARGEST_CODEBOOK = 4 * training.MAX_SAMPLE_SIZE

stage_flag = click.option(
    "--stage", is_flag=True, help="Store it without making it current, until you promote it."
)


def label(entry: CodebookInfo) -> str:
    return f"{entry.name}@{entry.version} {naming.id_prefix(entry.id)}"


def state(entry: CodebookInfo) -> str:
    return " (retired)" if entry.retired else " (staged)" if entry.staged else ""


def next_step(entry: CodebookInfo, stage: bool, is_worse: bool) -> str | None:
    """What the user may want to do about a version that has just been stored."""
    if entry.retired or not entry.version:
        return None
    if entry.staged:
        return f"To make it current: bitrill codebook promote {entry.name}@{entry.version}"
    if stage:
        return "The registry already had this codebook, so it has not been staged."
    return (
        f"To go back to the previous version: bitrill codebook rollback {entry.name}"
        if is_worse
        else None
    )


def _counted(entries: list[CodebookInfo]) -> str:
    purged = sum(bool(entry.purged) for entry in entries)
    stored = counted(len(entries) - purged, "codebook")
    return f"{stored} and the numbers of {counted(purged, 'purged version')}" if purged else stored


def _load(path: str) -> Codebook:
    source = open_source(path)
    with blaming(source.name, InvalidCodebookError):
        return Codebook.from_bytes(source.head(_LARGEST_CODEBOOK))


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...", type=flags.PATH)
@stage_flag
@connection_flags
def push(files: tuple[str, ...], stage: bool, connection: Connection) -> None:
    """Store each FILE as the next version of its class.

    It warns if the codebook compresses held-out data worse than the current version does.
    """
    for codebook in [_load(path) for path in files]:
        is_worse = warn_if_worse(codebook, connection)
        entry = connection.client.codebooks.put(codebook, stage=stage)
        say(label(entry) + state(entry))
        if advice := next_step(entry, stage, is_worse):
            note(advice)


@click.command()
@click.argument("reference", metavar="REF")
@click.option("-o", "--output", metavar="FILE", help="Write it to FILE as well.")
@click.option("--packed", is_flag=True, help="Write FILE in the compressed form.")
@click.option("--c-array", is_flag=True, help="Write FILE as C source that defines an array.")
@flags.force
@connection_flags
def pull(
    reference: str,
    output: str | None,
    packed: bool,
    c_array: bool,
    force: bool,
    connection: Connection,
) -> None:
    """Fetch a codebook into the cache, where `expand` finds it.

    REF is a class (logs), a version (logs@3) or an id.
    """
    if packed and c_array:
        raise Failure("--packed and --c-array do not go together: C reads only the plain form")
    if (packed or c_array) and not output:
        flag = "--packed" if packed else "--c-array"
        raise Failure(f"{flag} needs -o FILE, or -o - for standard output")
    registry = connection.client.codebooks
    entry = registry.info(reference)
    codebook = registry.get(entry.id)
    if output:
        data = as_c_array(codebook, entry.version) if c_array else codebook.to_bytes(packed=packed)
        with (
            open_output(output, force=force) if c_array else open_codebook_output(output, force)
        ) as file:
            file.write(data)
        note(f"{label(entry)} written to {file.name}")
    elif not entry.version:
        note(f"{label(entry)} is built in")
    elif find_cached(entry.id):
        note(f"{label(entry)} is in the cache")
    else:
        raise Failure("cannot write to the cache: set BITRILL_CACHE_DIR to a folder, or use -o")


@click.command()
@click.argument("reference", metavar="REF")
@connection_flags
def retire(reference: str, connection: Connection) -> None:
    """Permanently stop new streams from using a version.

    REF is a version, such as logs@3. Data that was compressed with it can still be expanded.
    """
    say(f"{label(connection.client.codebooks.retire(reference))} (retired)")


@click.command()
@click.argument("reference", metavar="REF")
@click.option("-y", "--yes", "-f", "--force", is_flag=True, help="Do not ask for confirmation.")
@connection_flags
def purge(reference: str, yes: bool, connection: Connection) -> None:
    """Permanently delete a retired version, such as logs@3.

    Data that was compressed with it can never be expanded again. The command asks for confirmation
    first.
    """
    registry = connection.client.codebooks
    if not yes:
        _confirm_purge(reference, connection)
    say(f"{label(registry.purge(reference))} (purged)")


def _confirm_purge(reference: str, connection: Connection) -> None:
    if not os.isatty(STDIN):
        raise Failure("purging cannot be undone, and there is no terminal to ask on: give --yes")
    note(f"Purging {reference} on {connection.server} cannot be undone.")
    note("Data that was compressed with it can never be expanded again.")
    if ask("Purge it? [y/N] ").strip().lower() not in ("y", "yes"):
        raise Failure(f"{reference} was not purged")


@click.command()
@click.argument("file", type=flags.PATH)
@flags.force
@connection_flags
def export(file: str, force: bool, connection: Connection) -> None:
    """Write the whole registry, samples included, to FILE."""
    with open_codebook_output(file, force) as output, TemporaryDirectory() as folder:
        if output.is_new_file:
            os.fchmod(output.descriptor, 0o600)  # the samples are users' data
        archive = os.path.join(folder, "registry.zip")
        entries = connection.client.codebooks.export_to(archive)
        for chunk in open_source(archive).chunks():
            output.write(chunk)
    note(f"Exported {_counted(entries)} to {output.name}.")


@click.command("import")
@click.argument("file", type=flags.PATH)
@connection_flags
def import_(file: str, connection: Connection) -> None:
    """Import a file that `export` wrote, keeping its ids and versions."""
    registry, source = connection.client.codebooks, open_source(file)
    with NamedTemporaryFile(prefix="bitrill-input-") as copy:
        if not source.is_named_file:  # a zip file is read from its end, which a pipe does not allow
            copy.writelines(source.chunks())
            copy.flush()
        entries = registry.import_from(file if source.is_named_file else copy.name)
    note(f"Imported {_counted(entries)}.")
