"""Runs the benchmarks, prints their tables, and writes them and the charts into the docs."""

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
    devices,
    fairness,
    files,
    following,
    headline,
    idle,
    java,
    javascript,
    learning,
    load,
    logs,
    records,
    relay,
    rivals,
    rpc,
    scrubbing,
    short_streams,
    sizing,
    small_codebooks,
    streams,
    tunnel,
    websocket,
    websocket_pauses,
    worst_cases,
)
from benchmarks.corpus import Corpus
from benchmarks.report import DOCS, Section, publish

TABLES = {
    "streams": streams,
    "short-streams": short_streams,
    "idle": idle,
    "files": files,
    "logs": logs,
    "records": records,
    "scrubbing": scrubbing,
    "small-codebooks": small_codebooks,
    "following": following,
    "learning": learning,
    "worst-cases": worst_cases,
    "command": command,
    "devices": devices,
    "rpc": rpc,
    "load": load,
    "fairness": fairness,
    "sizing": sizing,
    "websocket": websocket,
    "websocket-pauses": websocket_pauses,
    "javascript": javascript,
    "java": java,
    "tunnel": tunnel,
    "relay": relay,
}
PARTS = ("rivals", *TABLES)  # the first makes the charts too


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
    parser.add_argument(
        "corpus", type=Path, help="a folder that holds calgary/, messages/ and feeds/"
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--print", action="store_true", help="leave the docs as they are")
    arguments = parser.parse_args()
    corpus = Corpus(arguments.corpus)

    def show(name: str, section: Section) -> None:
        print(f"## {name}\n\n{section}\n", flush=True)
        if not arguments.print:
            publish(name, section.text)

    show("machine", Section(machine()))
    if "rivals" in arguments.only:
        results = rivals.measure(corpus)
        show("rivals", rivals.section(results))
        show("headline", headline.section(results))
        if not arguments.print:
            chart.draw(DOCS / "images", rivals.points(results))
    for name, part in TABLES.items():
        if name in arguments.only:
            show(name, part.section(corpus))


if __name__ == "__main__":
    main()
