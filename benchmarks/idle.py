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


def _bytes_each(memory: int, messages: list[bytes]) -> tuple[float, float]:
    """Each stream is a twin of a primed model, so that all of its pages are in use."""
    codebook = bitrill.Codebook.train("idle", messages)

    def open_compressor() -> tuple[bitrill.Compressor, bytes]:
        compressor = bitrill.Compressor("mix-fast", codebook=codebook, memory=memory)
        return compressor, compressor.compress(messages[0], compressor.FLUSH_BLOCK)

    def open_decompressor() -> bitrill.Decompressor:
        decompressor = bitrill.Decompressor(codebooks=[codebook])
        decompressor.decompress(packet)
        return decompressor

    packet = open_compressor()[1]
    open_decompressor()
    before = _resident()
    held: list[object] = [open_compressor()[0] for _ in range(STREAMS)]
    between = _resident()
    held += [open_decompressor() for _ in range(STREAMS)]
    return (between - before) / STREAMS, (_resident() - between) / STREAMS


def section(corpus: Corpus) -> Section:
    messages = next(iter(corpus.messages.values()))[:200]
    report, rows = Section(), []
    for kib in (16, 32, 64):
        with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
            sizes = fresh_process.apply(_bytes_each, (kib * KIB, messages))
        rows.append([f"{kib} KiB", *(f"{size / KIB:.1f}" for size in sizes)])
        what = f"an idle `Compressor` beyond its {kib} KiB"
        report.at_most(what, 4, sizes[0] / KIB - kib, "{:.1f} KiB")
    report.text = table(["`memory`", "KiB a `Compressor`", "KiB a `Decompressor`"], rows)
    return report
