"""The README's table: a few rows of the stream job."""

from benchmarks.contenders import Result
from benchmarks.report import Section, speed, table
from bitrill._engine import format_size

_ROWS = {
    "mix 4 MiB": "`mix`, the default",
    "mix-fast 256 KiB": "`mix-fast`",
    "mix-fast 32 KiB": "`mix-fast` in less memory",
    "PPMd order 8, 4 MiB": "PPMd, the nearest rival",
    "deflate 9": "deflate level 9",
    "zstd 3": "zstd level 3",
}


def section(results: dict[str, Result]) -> Section:
    deflate = results["deflate 9"].sizes
    rows = [
        [
            label,
            f"{results[name].ratio(deflate):.2f}",
            speed(results[name].compress),
            speed(expand) if (expand := results[name].expand) else "",
            format_size(results[name].contender.memory or 0),
        ]
        for name, label in _ROWS.items()
    ]
    first = f"{len(deflate)} sets of messages, each message flushed"
    columns = [first, "size relative to deflate", "compress MB/s", "expand MB/s", "memory"]
    return Section(table(columns, rows))
