"""Size against speed and against memory, on the stream job."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from bitrill._text import format_size

STYLES = {  # colour and marker, which differ for those who cannot tell the colours apart
    "mix-fast": ("#0b6bcb", "o"),
    "mix": ("#08306b", "D"),
    "PPMd": ("#b45309", "^"),
    "deflate": ("#047857", "s"),
    "zstd": ("#6b7280", "v"),
    "LZ4": ("#9d174d", "P"),
}
# The settings that most people run, and where each label stands from its point in the two charts.
LABELS = {
    "mix-fast 256 KiB": [(60, -25), (-30, -30)],
    "mix-fast 16 KiB": [(60, 12), (0, 16)],
    "mix 4 MiB": [(-30, -25), (0, -28)],
    "PPMd order 8, 4 MiB": [(10, -45), (80, 12)],
    "deflate 9": [(-70, 8), (50, -14)],
    "deflate 6, window 12": [(110, -25), (-32, -40)],
    "zstd 3": [(35, -22), (0, 24)],
    "zstd 19": [(0, 18), (0, -24)],
    "LZ4 0": [(0, 18), (24, 18)],
}


class Point(NamedTuple):
    family: str
    name: str
    size: float
    speed: float
    memory: int


def _plot(points: list[Point], chart: int, across: Callable[[Point], float]) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    axes = figure.subplots()
    for family, (colour, marker) in STYLES.items():
        members = [point for point in points if point.family == family]
        places = [across(point) for point in members], [point.size for point in members]
        axes.scatter(*places, s=26, color=colour, marker=marker, label=family, zorder=2)
    for point in points:
        if point.name in LABELS:
            axes.annotate(
                point.name,
                (across(point), point.size),
                xytext=LABELS[point.name][chart],
                textcoords="offset points",
                ha="center",
                color=STYLES[point.family][0],
                fontsize=8.5,
                arrowprops={"arrowstyle": "-", "color": STYLES[point.family][0], "linewidth": 0.6},
            )
    axes.set(ylabel="size, as a share of deflate 9's", xscale="log")
    axes.set_ylim(bottom=0)
    axes.margins(x=0.08)
    axes.xaxis.set_minor_locator(NullLocator())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False)
    return figure, axes


def _save(figure: Figure, path: Path) -> None:
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "bitrill"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def draw(folder: Path, points: list[Point]) -> None:
    figure, axes = _plot(points, 0, lambda point: point.speed / 1e6)
    axes.set(title="Messages, each flushed at once: lower right is better")
    axes.set(xlabel="compression through Python, MB/s")
    axes.xaxis.set_major_locator(FixedLocator([1, 2, 5, 10, 20, 50, 100, 200, 500]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda speed, _: f"{speed:g}"))
    _save(figure, folder / "size-and-speed.svg")

    figure, axes = _plot(points, 1, lambda point: point.memory)
    axes.set(title="Messages, each flushed at once: lower left is better")
    axes.set(xlabel="a compressor's memory")
    axes.xaxis.set_major_locator(FixedLocator([1 << power for power in range(14, 28, 2)]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda size, _: format_size(int(size))))
    _save(figure, folder / "size-and-memory.svg")
