"""`bitrill compare`"""

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain

import click

from bitrill._engine import comparing, format_size
from bitrill_cli.arguments import flags
from bitrill_cli.console.failures import Failure
from bitrill_cli.console.progress import progress
from bitrill_cli.console.terminal import counted, say, say_json, say_table
from bitrill_cli.files.output import open_output
from bitrill_cli.files.source import open_source, split_lines
from bitrill_cli.pictures.chart import CoderRow, Comparison, all_rows, chart_format, draw_chart

_MOST_ALTERNATIVES = 2


@click.command()
@flags.file
@click.option("--lines", is_flag=True, help="Flush after each line, as a message stream does.")
@click.option(
    "--limit",
    type=flags.size,
    default="4MiB",
    show_default=True,
    metavar="SIZE",
    help="Measure no more than the first SIZE bytes.",
)
@flags.as_json
@click.option("--plot", metavar="FILE", help="Draw a chart as a .png, .svg or .pdf file.")
@flags.force
@flags.quiet
def compare(
    file: str, lines: bool, limit: int, as_json: bool, plot: str | None, force: bool, quiet: bool
) -> None:
    """Measure every coder on a file, along with deflate and zstd."""
    source = open_source(file)
    with ExitStack() as stack:
        # Open the chart's file first, so that a bad path is refused before the slow measurements.
        if plot:
            image_format = chart_format(plot)
            chart = stack.enter_context(open_output(plot, force=force, source=source))
        data = source.head(limit)
        if not data:
            raise Failure(f"{source.name}: there are no bytes to compare")
        messages = list(chain.from_iterable(split_lines([data]))) if lines else [data]

        ours = comparing.own_coders()
        coders = ours + comparing.peers()
        done: list[comparing.Measurement] = []
        with progress("coders", len(coders), lambda: len(done), quiet=quiet, in_bytes=False):
            for coder in coders:
                done.append(comparing.measure(coder, messages, flush_each=lines))

        entropy = comparing.order_0_entropy(data)
        best = comparing.recommend(done[: len(ours)], len(data))
        comparison = Comparison(
            file=source.name,
            bytes=len(data),
            whole_file=source.bytes_read == len(data),
            messages=len(messages) if lines else None,
            order_0_entropy=entropy,
            order_1_entropy=comparing.order_1_entropy(data),
            coders=_rows(done[: len(ours)], len(data), entropy),
            peers=_rows(done[len(ours) :], len(data), entropy),
            recommended=best.coder if best else None,
        )
        if plot:
            chart.write(draw_chart(comparison, image_format))
    if as_json:
        say_json(comparison)
    else:
        _say(comparison)


def _rows(
    measurements: list[comparing.Measurement], original_size: int, entropy: float
) -> list[CoderRow]:
    by_size = sorted(measurements, key=lambda each: each.size)
    return [_row(each, original_size, entropy) for each in by_size]


def _row(measurement: comparing.Measurement, original_size: int, entropy: float) -> CoderRow:
    bits = 8 * measurement.size / original_size
    shortest_time = 1e-9  # a coarse clock may not have moved
    return CoderRow(
        coder=measurement.coder,
        bytes=measurement.size,
        bits_per_byte=bits,
        redundancy=bits - entropy,
        compress_mb_per_s=original_size / 1e6 / max(measurement.compress_seconds, shortest_time),
        expand_mb_per_s=original_size / 1e6 / max(measurement.expand_seconds, shortest_time),
    )


def _say(comparison: Comparison) -> None:
    size = comparison["bytes"]
    extent = counted(size, "byte") if comparison["whole_file"] else f"the first {format_size(size)}"
    if comparison["messages"]:
        extent += f", as {counted(comparison['messages'], 'message')}"
    say(
        f"{comparison['file']}: {extent}",
        f"Entropy in bits a byte: {comparison['order_0_entropy']:.3f} at order 0, "
        f"{comparison['order_1_entropy']:.3f} at order 1",
        "",
    )
    say_table(
        ("coder", ">bytes", ">bits/byte", ">redundancy", ">compress MB/s", ">expand MB/s"),
        (
            (
                label,
                f"{row['bytes']:,}",
                f"{row['bits_per_byte']:.3f}",
                f"{row['redundancy']:+.3f}",
                f"{row['compress_mb_per_s']:,.1f}",
                f"{row['expand_mb_per_s']:,.1f}",
            )
            for label, row in all_rows(comparison).items()
        ),
    )
    say("", "Redundancy is bits a byte above the order-0 entropy.")
    say("* Not a Bitrill coder, but flushed in the same way.", *_advice(comparison))
    if len(comparison["peers"]) == 1:
        say("With the Python package zstandard, zstd is measured too.")


def _advice(comparison: Comparison) -> Iterator[str]:
    rows = comparison["coders"]
    best = next((row for row in rows if row["coder"] == comparison["recommended"]), None)
    if best is None:
        yield "Recommended: leave it as it is. No coder makes it usefully smaller."
        return
    reason = "the smallest" if best is rows[0] else f"at {_relative(best, rows[0])}"
    yield f"Recommended: {best['coder']}, {reason}."
    yield f"It is at {_relative(best, comparison['peers'][0])}, the smallest of the others."
    previous = best
    for _ in range(_MOST_ALTERNATIVES):
        least_speed = comparing.CLEARLY_FASTER * previous["compress_mb_per_s"]
        faster = next((row for row in rows if row["compress_mb_per_s"] >= least_speed), None)
        if faster is None or faster["bytes"] >= comparison["bytes"]:
            return
        yield f"For more speed: {faster['coder']}, at {_relative(faster, best)}."
        previous = faster


def _relative(row: CoderRow, other: CoderRow) -> str:
    size = row["bytes"] / other["bytes"]
    speed = row["compress_mb_per_s"] / other["compress_mb_per_s"]
    return f"{size:.2f}x the size and {speed:,.1f}x the speed of {other['coder']}"
