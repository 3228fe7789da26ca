"""Runs the benchmarks, prints their tables, and writes them and the chart into the docs."""

import argparse
import os
import platform
import re
import zlib
from pathlib import Path

import brotli
import zstandard

from benchmarks import (
    chart,
    command,
    fairness,
    files,
    load,
    records,
    rpc,
    scrubbing,
    sizing,
    streams,
    worst_cases,
)
from benchmarks.corpus import Corpus
from benchmarks.report import DOCS, Section, publish

TABLES = {
    "records": records,
    "scrubbing": scrubbing,
    "worst-cases": worst_cases,
    "command": command,
    "rpc": rpc,
    "load": load,
    "fairness": fairness,
    "sizing": sizing,
}
PARTS = ("streams", "files", *TABLES)  # the first two make the chart too


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    zstd = ".".join(map(str, zstandard.ZSTD_VERSION))
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()}, with"
        f" Python {platform.python_version()}, zlib {zlib.ZLIB_RUNTIME_VERSION}, zstd {zstd} and"
        f" brotli {brotli.version}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("corpus", type=Path, help="a folder that holds calgary/ and messages/")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--print", action="store_true", help="leave the docs as they are")
    arguments = parser.parse_args()
    corpus = Corpus(arguments.corpus)

    def show(name: str, section: Section) -> None:
        print(f"## {name}\n\n{section}\n", flush=True)
        if not arguments.print:
            publish(name, section.text)

    show("machine", Section(machine()))
    panels = []
    if "streams" in arguments.only:
        on_messages = streams.measure(corpus)
        show("streams", streams.section(on_messages, corpus))
        panels.append(streams.points(on_messages))
    if "files" in arguments.only:
        on_files = files.measure(corpus)
        show("files", files.section(on_files))
        panels.append(files.points(on_files))
    if len(panels) == 2 and not arguments.print:
        chart.draw(DOCS / "size-and-speed.svg", *panels)
    for name, part in TABLES.items():
        if name in arguments.only:
            show(name, part.section(corpus))


if __name__ == "__main__":
    main()
