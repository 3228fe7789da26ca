"""The installed command: its start, its threads, and how it scales with the input."""

import compileall
import filecmp
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import bitrill
import bitrill_cli
import bitrill_client
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table
from benchmarks.timing import best_times, verify

COMMAND = str(Path(sys.executable).with_name("bitrill"))
MEGABYTES = 100
# Run by a fresh interpreter, since a child's peak memory starts at its parent's.
PEAK_MEMORY = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _run(*arguments: object) -> None:
    subprocess.run([COMMAND, *map(str, arguments)], check=True)


def _cost(*arguments: object) -> tuple[float, int]:
    """Seconds and peak memory."""
    start = time.perf_counter()
    line = [sys.executable, "-c", PEAK_MEMORY, COMMAND, *map(str, arguments)]
    peak = int(subprocess.check_output(line))
    return time.perf_counter() - start, peak


def section(corpus: Corpus) -> Section:
    report = Section()
    # As installing a wheel does. Under PYTHONDONTWRITEBYTECODE every start would compile them.
    for package in (bitrill, bitrill_cli, bitrill_client):
        compileall.compile_dir(package.__path__[0], quiet=1)
    text = b"".join(message for messages in corpus.messages.values() for message in messages)
    with tempfile.TemporaryDirectory() as name:
        tiny, tenth, large, packed, plain = (Path(name, part) for part in "abcde")
        tiny.write_bytes(text[:100])
        data = (text * (MEGABYTES * 10**6 // len(text) + 1))[: MEGABYTES * 10**6]
        tenth.write_bytes(data[: len(data) // 10])
        large.write_bytes(data)

        start = best_times(
            {
                "bare": partial(subprocess.run, [sys.executable, "-c", "pass"]),
                "ours": partial(_run, "compress", "-qf", tiny, "-o", os.devnull),
            },
            rounds=15,
            patience=2,
        )
        extra = 1e3 * (start["ours"] - start["bare"])
        report.at_most("a tiny file, above a bare interpreter", 100, extra, "{:.0f} ms")
        rows = [("a tiny file, above a bare interpreter", f"{extra:.0f} ms")]

        _run("compress", "-qf", "-T2", large, "-o", packed)
        _run("expand", "-qf", "-T2", packed, "-o", plain)
        verify("the command", filecmp.cmp(large, plain, shallow=False), True)
        for verb, source in [("compress", large), ("expand", packed)]:
            run = partial(_run, verb, "-qf", source, "-o", os.devnull, "-T")
            times = best_times({n: partial(run, n) for n in (1, 2)}, rounds=3, patience=10)
            what = f"`{verb} -T 2` on {MEGABYTES} MB relative to one thread"
            report.at_least(what, 1.7, times[1] / times[2])
            rows.append((what, f"{times[1] / times[2]:.2f}x"))

        costs = {}
        for source in (tenth, large):
            costs["compress", source] = _cost("compress", "-qf", source, "-o", packed)
            costs["expand", source] = _cost("expand", "-qf", packed, "-o", os.devnull)
        for verb in ("compress", "expand"):
            (short, small), (long, big) = costs[verb, tenth], costs[verb, large]
            report.at_most(f"`{verb}` time at ten times the input", 11, long / short, "{:.1f}x")
            report.at_most(f"`{verb}` memory at ten times the input", 1.05, big / small, "{:.2f}x")
            rows.append((f"`{verb}` on {MEGABYTES} MB: peak memory", f"{big / 1024:.0f} MiB"))
    report.text = table(["with `mix`", "measured"], rows)
    return report
