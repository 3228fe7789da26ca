"""Logs: what their checksums and frames cost in bytes, and how fast they restart and are read."""

import io
from functools import partial
from typing import Any

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table
from benchmarks.timing import best_times, verify
from bitrill._streams.parallel import expand_in_parallel

_FRAME = 4 << 20
_BARE: dict[str, Any] = {"check": "checkpoint", "frame_size": None}


def _log(lines: list[bytes], together: int = 1, **settings: Any) -> bytes:
    with bitrill.open(disk := io.BytesIO(), "ab", **settings) as file:
        for start in range(0, len(lines), together):
            file.write(b"".join(lines[start : start + together]))
            file.flush()
    return disk.getvalue()


def _restart(packed: bytes) -> None:
    bitrill.open(io.BytesIO(packed), "ab").close()


def _seek_to_end(packed: bytes) -> None:
    with bitrill.open(io.BytesIO(packed)) as file:
        file.seek(-1000, io.SEEK_END)


def _expand(packed: bytes, threads: int) -> bytes:
    return b"".join(expand_in_parallel([packed], threads))


def section(corpus: Corpus) -> Section:
    rows = []
    for name, lines in corpus.messages.items():
        sizes = [sum(map(len, lines)), len(_log(lines, **_BARE))]
        sizes += [len(_log(lines, together)) for together in (1, 10)]
        rows.append((name, *(f"{size / len(lines):.1f}" for size in sizes)))
    columns = ["text", "no block checksums", "log", "log, 10 lines at a time"]
    report = Section(table(["bytes a line", *columns], rows))

    lines = [line for each in corpus.messages.values() for line in each]
    lines = lines[: len(lines) * _FRAME // sum(map(len, lines))]
    short, data = _log(lines), b"".join(lines)
    long = short * 8
    verify("threads", _expand(short, 2), data)
    times = best_times(
        {
            "short": partial(_restart, short[:-20]),
            "long": partial(_restart, long[:-20]),
            "seek": partial(_seek_to_end, long),
            "one": partial(_expand, long, 1),
            "two": partial(_expand, long, 2),
        },
        rounds=3,
    )
    report.at_most("restart, 8 times the log to once", 1.5, times["long"] / times["short"])
    report.at_most("seek to the end, to reading it all", 0.5, times["seek"] / times["one"])
    report.at_least("expanding on two threads relative to one", 1.5, times["one"] / times["two"])
    return report
