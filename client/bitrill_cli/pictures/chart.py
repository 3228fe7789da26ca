"""A comparison of the coders, in the shape that `--json` prints, and its chart."""

import warnings
from importlib.util import find_spec
from io import BytesIO
from pathlib import PurePath
from typing import TypedDict

from bitrill_cli.console.failures import Failure
from bitrill_cli.console.terminal import printable

_FORMATS = ("png", "svg", "pdf")


class CoderRow(TypedDict):
    coder: str
    bytes: int
    bits_per_byte: float
    redundancy: float
    compress_mb_per_s: float
    expand_mb_per_s: float


class Comparison(TypedDict):
    file: str
    bytes: int
    whole_file: bool
    messages: int | None
    order_0_entropy: float
    order_1_entropy: float
    coders: list[CoderRow]  # smallest first
    peers: list[CoderRow]  # deflate and zstd, likewise
    recommended: str | None


def all_rows(comparison: Comparison) -> dict[str, CoderRow]:
    """Return all rows by their label, smallest first. A star marks deflate and zstd."""
    rows = {row["coder"]: row for row in comparison["coders"]}
    rows |= {f"{row['coder']} *": row for row in comparison["peers"]}
    return dict(sorted(rows.items(), key=lambda item: item[1]["bytes"]))


def chart_format(path: str) -> str:
    suffix = PurePath(path).suffix[1:].lower()
    if suffix not in _FORMATS:
        raise Failure(f"{path}: a chart's name must end in .png, .svg or .pdf")
    if not find_spec("matplotlib"):
        raise Failure("--plot needs matplotlib: pip install matplotlib")
    return suffix


def draw_chart(comparison: Comparison, image_format: str) -> bytes:
    """Draw one row for each coder. In a scatter plot, similar coders' labels would overlap."""
    from matplotlib.figure import Figure

    labelled = all_rows(comparison)
    names, rows = list(labelled), labelled.values()
    figure = Figure(figsize=(11, 6), dpi=120, layout="constrained")
    figure.suptitle(printable(comparison["file"]), parse_math=False)
    sizes, speeds = figure.subplots(1, 2, sharey=True)

    marked = {row["coder"]: "tab:blue" for row in comparison["peers"]}
    marked[comparison["recommended"] or ""] = "tab:orange"
    colours = [marked.get(row["coder"], "silver") for row in rows]
    bars = sizes.barh(names, [row["bits_per_byte"] for row in rows], color=colours)
    sizes.bar_label(bars, fmt="%.2f", padding=3)
    sizes.axvline(comparison["order_0_entropy"], c="black", ls="--", lw=1, label="order-0 entropy")
    sizes.axvline(comparison["order_1_entropy"], c="black", ls=":", lw=1, label="order-1 entropy")
    sizes.set_xlabel("bits a byte (less is better; * not ours)")
    sizes.margins(x=0.1, y=0.02)
    sizes.invert_yaxis()

    speeds.plot([row["compress_mb_per_s"] for row in rows], names, "o", label="compress")
    speeds.plot([row["expand_mb_per_s"] for row in rows], names, "gx", label="expand")
    speeds.set_xscale("log")
    speeds.xaxis.set_major_formatter("{x:g}")
    speeds.set_xlabel("MB/s (more is better)")
    speeds.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)

    image = BytesIO()
    with warnings.catch_warnings():
        # The font may lack a letter of the file's name.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=image_format)
    return image.getvalue()
