"""The loop that `compress` and `expand` share, which maps inputs to outputs as zstd does."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, nullcontext

import click

from bitrill import BitrillError
from bitrill._engine import format_size
from bitrill_cli.arguments import flags
from bitrill_cli.console.failures import Failure, blaming, for_each
from bitrill_cli.console.progress import progress
from bitrill_cli.console.terminal import STDERR, STDOUT, note, percent
from bitrill_cli.files import needed
from bitrill_cli.files.inputs import list_inputs
from bitrill_cli.files.output import Output, open_output
from bitrill_cli.files.recording import Recording
from bitrill_cli.files.removal import Removal
from bitrill_cli.files.source import Source, open_source

# Receives a source and the chunks read from it, and yields the output.
Coding = Callable[[Source, Iterator[bytes]], Generator[bytes, None, None]]


@flags.record
class Destination:
    stdout: bool
    output: str | None = None
    force: bool = False
    remove: bool = False
    recursive: bool = False
    quiet: bool = False
    verbose: bool = False

    def __post_init__(self) -> None:
        if self.stdout and self.output is not None:
            raise Failure("-c and -o both say where to write: give one of them")

    def keep_advice_out_of_the_data(self, files: Sequence[str]) -> None:
        """Be quiet if notes would go into the output, as after `2>&1` or under nohup."""
        is_piped = self.stdout or (self.output == "-" if self.output else not files or "-" in files)
        is_shared = os.path.sameopenfile(STDOUT, STDERR) and not os.isatty(STDOUT)
        self.quiet |= is_piped and is_shared and not self.verbose


destination_flags = flags.bundle(
    "destination",
    Destination,
    click.option("-c", "--stdout", is_flag=True, help="Write to standard output."),
    flags.output,
    flags.force,
    click.option(
        "--rm/--keep",
        " /-k",
        "remove",
        help="Remove each input once its output is safely on disk. Default: keep it.",
    ),
    flags.recursive,
    flags.quiet,
    flags.verbose,
)


@flags.record
class Conversion:
    destination: Destination
    coding_for: Callable[[Output], Coding]
    output_path: Callable[[Source], str]
    compressing: bool
    records_files: bool = False  # treat regular files as recordings too; pipes always are
    can_join: bool = True  # whether several outputs may be concatenated
    claim_stdout: Callable[[bool], None] | None = None  # its argument is `is_recording`

    def run(self, files: Sequence[str]) -> int:
        destination = self.destination
        paths = list_inputs(
            files,
            recursive=destination.recursive,
            compressed=not self.compressing,
            quiet=destination.quiet,
        )
        if destination.output not in (None, "-", os.devnull) and len(paths) > 1:
            raise Failure("-o takes one input: use -c to join the outputs of several")
        if (
            not self.can_join
            and len(paths) > 1
            and (destination.stdout or destination.output == "-")
        ):
            raise Failure("joined .Z files cannot be expanded: give one input, or cat them first")
        # An input that fails to convert stays protected, since there is no other copy of it.
        needs = iter([needed.protect(path, "input") for path in paths])
        removal = Removal()

        def convert(path: str) -> None:
            need = next(needs)
            source = open_source(path, allow_terminal=destination.force)
            output = self._convert(source, self._target(path, source))
            self._summarise(source, output)
            if output.is_new_file:
                needed.protect(output.name, "output", made_from=source.status)
            if not source.has_lost_data:
                needed.release(need)
            if destination.remove and self._may_remove(source, output):
                removal.add(source.name, source.status)

        return for_each(paths, convert) | removal.report_kept()

    def _target(self, path: str, source: Source) -> str:
        if self.destination.output is not None:
            return self.destination.output
        return "-" if self.destination.stdout or path == "-" else self.output_path(source)

    def _convert(self, source: Source, target: str) -> Output:
        destination = self.destination
        is_recording = self.compressing and (source.is_live or self.records_files)
        opening = open_output(
            target,
            force=destination.force,
            source=source,
            inherit=True,
            durable=destination.remove or is_recording,
            only_copy=self.compressing and source.is_live,
        )
        # A recording keeps handling signals until its output file has been renamed into place.
        with ExitStack() as outer, opening as output:
            insisted = destination.stdout or destination.force
            if self.compressing and os.isatty(output.descriptor) and not insisted:
                raise Failure("compressed data is not written to a terminal: use -o FILE")
            if output.descriptor == STDOUT and self.claim_stdout:
                self.claim_stdout(is_recording)
                self.claim_stdout = None
            recording = Recording(source, output)
            chunks = outer.enter_context(recording.input()) if is_recording else source.chunks()
            write = recording.write if is_recording else output.write
            quiet = destination.quiet or output.has_reader
            # Any bytes can be compressed, so an error can be the input's fault only when expanding.
            with nullcontext() if self.compressing else blaming(source.name, BitrillError):
                pieces = self.coding_for(output)(source, chunks)
                write_pieces(source, pieces, write, quiet=quiet)
        recording.raise_if_cut_short()
        return output

    def _summarise(self, source: Source, output: Output) -> None:
        if not self.destination.quiet and (output.is_new_file or self.destination.verbose):
            before, after = source.bytes_read, output.bytes_written
            sizes = f"{format_size(before)} -> {format_size(after)}"
            if after < before:
                sizes += f", {percent(after, before)}"
            note(f"{source.name} -> {output.name} ({sizes})")

    def _may_remove(self, source: Source, output: Output) -> bool:
        if not source.is_named_file:
            reason = "not removed, since it is not a named regular file"
        elif not output.is_new_file:
            reason = "kept, since the output is not a new regular file"
        elif source.has_lost_data:
            reason = "kept, since not all of it was recovered"
        else:
            return True
        if not self.destination.quiet:
            note(f"bitrill: {source.name}: {reason}")
        return False


def write_pieces(
    source: Source,
    pieces: Generator[bytes, None, None],
    write: Callable[[bytes], object],
    *,
    quiet: bool,
) -> int:
    """Returns the size of the output."""
    size = 0
    with (
        progress(source.name, source.size, lambda: source.bytes_read, quiet=quiet),
        closing(pieces),
    ):
        for piece in pieces:
            write(piece)
            size += len(piece)
    return size
