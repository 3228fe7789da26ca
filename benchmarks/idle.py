"""The memory of many open `mix-fast` streams, as the operating system counts it."""

import multiprocessing
import os
from pathlib import Path

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table

STREAMS = 10_000
KIB = 1 << 10


def _resident() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def _bytes_each(memory: int, messages: list[bytes], compressing: bool) -> float:
    """Each stream starts as a copy of a primed model, so that all of its pages are in use."""
    codebook = bitrill.Codebook.train("idle", messages)

    def open_compressor() -> tuple[object, bytes]:
        compressor = bitrill.Compressor("mix-fast", codebook=codebook, memory=memory)
        return compressor, compressor.compress(messages[0], compressor.FLUSH_BLOCK)

    def open_decompressor() -> tuple[object, bytes]:
        decompressor = bitrill.Decompressor(codebooks=[codebook])
        return decompressor, decompressor.decompress(packet)

    _, packet = open_compressor()
    open_stream = open_compressor if compressing else open_decompressor
    before = _resident()
    held = [open_stream()[0] for _ in range(STREAMS)]
    return (_resident() - before) / len(held)


def section(corpus: Corpus) -> Section:
    messages = next(iter(corpus.messages.values()))[:200]
    report, rows = Section(), []
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh_processes:
        for kib in (16, 64, 256):
            sizes = [
                fresh_processes.apply(_bytes_each, (kib * KIB, messages, compressing)) / KIB
                for compressing in (True, False)
            ]
            rows.append([f"{kib} KiB", *(f"{size:.1f}" for size in sizes)])
            what = f"an idle `Compressor` beyond its {kib} KiB"
            report.at_most(what, 4, sizes[0] - kib, "{:.1f} KiB")
    report.text = table(["`memory`", "KiB a `Compressor`", "KiB a `Decompressor`"], rows)
    return report
