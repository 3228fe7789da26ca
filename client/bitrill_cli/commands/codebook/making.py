"""`bitrill codebook train` and `merge`"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import click

from bitrill import Codebook
from bitrill._engine import (
    DEFAULT_SAMPLE_SIZE,
    MAX_CODE_LENGTH,
    format_size,
    judging,
    naming,
    quote,
    training,
)
from bitrill_cli.arguments import flags
from bitrill_cli.arguments.connection import Connection, connection_flags
from bitrill_cli.coding.codebooks import SUFFIX, Finder, open_codebook_output, resolve
from bitrill_cli.commands.codebook.comparing import warn_if_worse
from bitrill_cli.commands.codebook.registry import next_step, stage_flag, state
from bitrill_cli.commands.codebook.samples import Samples
from bitrill_cli.console.failures import Failure
from bitrill_cli.console.terminal import counted, note, percent
from bitrill_cli.files import needed

_max_code_length = click.option(
    "--max-code-length",
    type=click.IntRange(training.MIN_CODE_LENGTH, MAX_CODE_LENGTH),
    default=MAX_CODE_LENGTH,
    metavar="BITS",
    help=f"The maximum length of a Huffman code. Default: {MAX_CODE_LENGTH}.",
)
_output = click.option(
    "-o",
    "--output",
    metavar="FILE",
    help=f"Write to FILE. Default: the server's registry, or else NAME{SUFFIX}.",
)


@click.command()
@click.argument("name")
@flags.paths
@click.option(
    "--lines",
    is_flag=True,
    help="Treat each line as a message. By default, each file is one message.",
)
@click.option("--no-sample", is_flag=True, help="Keep byte counts only, and none of the data.")
@click.option(
    "--sample-size",
    type=flags.size,
    metavar="SIZE",
    help="The maximum size of the sample of your data in the codebook. Default:"
    f" {format_size(DEFAULT_SAMPLE_SIZE)}.",
)
@click.option(
    "--scrub",
    is_flag=True,
    help="Replace rare values in the sample, such as ids, with made-up ones.",
)
@click.option(
    "--optimize",
    is_flag=True,
    help="Try several samples and keep the one that compresses best."
    " This helps a small sample most.",
)
@stage_flag
@flags.needed_codebooks
@_max_code_length
@_output
@flags.force
@flags.quiet
@connection_flags
def train(
    name: str,
    paths: tuple[str, ...],
    lines: bool,
    no_sample: bool,
    sample_size: int | None,
    scrub: bool,
    optimize: bool,
    stage: bool,
    codebooks: tuple[str, ...],
    max_code_length: int,
    output: str | None,
    force: bool,
    quiet: bool,
    connection: Connection,
) -> None:
    """Train the class NAME from files, folders or a pipe.

    Compressed files are decompressed first.

    Unless you give --no-sample, the codebook contains a sample of your data, and anyone who can
    read or use the codebook can recover it.
    """
    _refuse_a_file_as_name(name, paths)
    if no_sample and sample_size:
        raise Failure("--no-sample and --sample-size contradict each other")
    if sample_size is None:
        sample_size = 0 if no_sample else DEFAULT_SAMPLE_SIZE
    if (scrub or optimize) and not sample_size:
        flag = "--scrub" if scrub else "--optimize"
        raise Failure(f"{flag} works on the sample, and this codebook would have none")
    trainer = training.Trainer(
        name,
        max_code_length=max_code_length,
        sample_size=sample_size,
        scrub=scrub,
        optimize=optimize,
    )
    samples = Samples(paths, Finder(codebooks, connection), quiet=quiet)
    recent = judging.RecentMessages()

    def take(message: bytes) -> None:
        trainer.add(message)
        recent.add(message)

    with _keeping(_file_for(name, output, connection), force, quiet, stage, connection) as keep:
        count = samples.read(take, lines=lines)
        codebook = trainer.codebook()
        if not quiet:
            extent = counted(count, "line" if lines else "file")
            note(f"Trained {name} on {extent}, {format_size(trainer.size)}.")
            _note_gain(trainer.report())
            if codebook.sample_size:
                _warn_of_sample(codebook.sample_size, scrub)
        keep(codebook, list(recent.messages))


def _refuse_a_file_as_name(name: str, inputs: tuple[str, ...]) -> None:
    """`train *.log` would leave the first file out, and name the class after it."""
    if ("." in name or os.sep in name) and os.path.isfile(name) and name not in inputs:
        command = click.get_current_context().command_path
        raise Failure(f"{name} is a file: name the class first, as in `{command} NAME {name}`")


def _warn_of_sample(size: int, scrubbed: bool) -> None:
    if scrubbed:
        note(
            f"Warning: the codebook holds {format_size(size)} of your data,"
            " with its rare values replaced."
        )
        note("Anything that appears in many messages is still readable. --no-sample keeps no data.")
    else:
        note(f"Warning: the codebook holds {format_size(size)} of your data.")
        note("Anyone who can read or use it can recover that.")
        note("--scrub replaces its rare values, and --no-sample keeps none.")


def _note_gain(report: training.Report | None) -> None:
    if report is None:
        note("That is too little data to set some aside and measure the compression.")
        return
    note(f"Size of {format_size(report.size)} of held-out messages, each compressed on its own:")
    results = (
        (report.with_table, "the table alone (--coder codebook)"),
        (report.mix_unprimed, "mix, without the sample"),
        (report.mix_primed, "mix, primed with the sample"),
    )
    for size, how in results:
        if size is not None:
            note(f"{percent(size, report.size):>8}  with {how}")


@click.command()
@click.argument("name")
@click.argument("parts", nargs=-1, required=True, metavar="REF|FILE[=WEIGHT]...")
@stage_flag
@_max_code_length
@_output
@flags.force
@flags.quiet
@connection_flags
def merge(
    name: str,
    parts: tuple[str, ...],
    stage: bool,
    max_code_length: int,
    output: str | None,
    force: bool,
    quiet: bool,
    connection: Connection,
) -> None:
    """Combine codebooks, for traffic that mixes several classes.

    Each weight is that class's share of the traffic, and is 1 by default: `merge web json=3 logs`.
    The result has no sample.
    """
    _refuse_a_file_as_name(name, parts)
    weighted = [(resolve(given, connection), weight) for given, weight in map(_weighed, parts)]
    needed.release_all("codebook")  # the inputs are fully read, so the result may replace one
    with _keeping(_file_for(name, output, connection), force, quiet, stage, connection) as keep:
        keep(Codebook.merge(name, weighted, max_code_length=max_code_length), None)


def _weighed(part: str) -> tuple[str, float]:
    given, equals, weight = part.rpartition("=")
    if not equals or os.path.exists(part):
        return part, 1
    try:
        return given, float(weight)
    except ValueError:
        raise Failure(f"the weight in {quote(part)} is not a number, such as 3 or 0.5") from None


def _file_for(name: str, output: str | None, connection: Connection) -> str | None:
    return output or (None if connection.server else naming.check_class_name(name) + SUFFIX)


@contextmanager
def _keeping(
    path: str | None, force: bool, quiet: bool, stage: bool, connection: Connection
) -> Iterator[Callable[[Codebook, list[bytes] | None], None]]:
    """Yield a function that stores the codebook. A bad output is refused before training starts."""
    # Storing a version is hard to undo, so with -o it needs an explicit --server flag.
    # $BITRILL_SERVER alone is not enough.
    to_registry = path is None or (connection.server and flags.was_typed("server"))
    if stage and not to_registry:
        raise Failure("--stage is for a version in a registry: give --server HOST:PORT")
    registry = connection.client.codebooks if to_registry else None
    with ExitStack() as stack:
        file = stack.enter_context(open_codebook_output(path, force)) if path else None

        def keep(codebook: Codebook, recent: list[bytes] | None) -> None:
            places, advice = [], None
            if file:
                file.write(codebook.to_bytes())
                stack.close()  # the file is kept even if the registry fails
                places.append(f"written to {file.name}")
            if registry:
                is_worse = warn_if_worse(codebook, connection, recent)
                entry = registry.put(codebook, stage=stage)
                places.append(f"stored as {entry.name}@{entry.version}{state(entry)}")
                advice = next_step(entry, stage, is_worse)
            if not quiet:
                note(f"Codebook {naming.id_prefix(codebook.id)} {' and '.join(places)}.")
                if advice:
                    note(advice)

        yield keep
