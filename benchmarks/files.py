"""Whole files: every coder and every peer on the Calgary corpus."""

import bz2
import lzma
import zlib
from collections.abc import Callable
from functools import partial
from statistics import mean
from typing import NamedTuple

import brotli
import ncompress
import zstandard

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, speed, table
from benchmarks.timing import best_times, verify

Transform = Callable[[bytes], bytes]
HUFFMAN_ONLY = "zlib Huffman-only"


class Result(NamedTuple):
    bits_per_byte: float
    compress: float
    expand: float


def _deflate(strategy: int, data: bytes) -> bytes:
    compressor = zlib.compressobj(9, wbits=-15, strategy=strategy)
    return compressor.compress(data) + compressor.flush()


def _peers() -> dict[str, tuple[Transform, Transform]]:
    inflate = partial(zlib.decompress, wbits=-15)
    return {
        HUFFMAN_ONLY: (partial(_deflate, zlib.Z_HUFFMAN_ONLY), inflate),
        "ncompress": (ncompress.compress, ncompress.decompress),
        "deflate 9": (partial(_deflate, zlib.Z_DEFAULT_STRATEGY), inflate),
        "zstd 3": (zstandard.ZstdCompressor(3).compress, zstandard.decompress),
        "zstd 19": (zstandard.ZstdCompressor(19).compress, zstandard.decompress),
        "bzip2 9": (bz2.compress, bz2.decompress),
        "xz 6": (lzma.compress, lzma.decompress),
        "brotli 11": (brotli.compress, brotli.decompress),
    }


def _contenders(data: bytes) -> dict[str, tuple[Transform, Transform]]:
    ours = {
        name: (partial(bitrill.compress, coder=name), bitrill.decompress)
        for name in bitrill.coders()
    }
    # Choosing a class is not part of coding with it, so choose before the clock starts.
    chooser = bitrill.Compressor("codebook", codebook="auto")
    chooser.compress(data, chooser.FLUSH_FRAME)
    with_class = partial(bitrill.compress, coder="codebook", codebook=chooser.codebook)
    return ours | {"codebook": (with_class, bitrill.decompress)} | _peers()


def _measure(corpus: Corpus) -> dict[str, Result]:
    per_file: dict[str, list[tuple[float, float, float]]] = {}
    for data in corpus.files.values():
        jobs: dict[tuple[str, bool], Callable[[], bytes]] = {}
        sizes = {}
        for name, (compress, expand) in _contenders(data).items():
            packed = compress(data)
            verify(name, expand(packed), data)
            sizes[name] = 8 * len(packed) / len(data)
            jobs[name, True], jobs[name, False] = partial(compress, data), partial(expand, packed)
        times = best_times(jobs, rounds=15, patience=0.1)
        for name, size in sizes.items():
            per_file.setdefault(name, []).append((size, times[name, True], times[name, False]))

    total = sum(map(len, corpus.files.values()))
    results = {}
    for name, rows in per_file.items():
        bits, compressing, expanding = zip(*rows, strict=True)
        results[name] = Result(mean(bits), total / sum(compressing), total / sum(expanding))
    return results


def section(corpus: Corpus) -> Section:
    results = _measure(corpus)
    rows = [
        (f"`{name}`" if name in bitrill.coders() else name, f"{bits:.3f}", speed(fore), speed(back))
        for name, (bits, fore, back) in sorted(results.items(), key=lambda item: item[1])
    ]
    report = Section(table(["coder", "bits a byte", "compress MB/s", "expand MB/s"], rows))
    huffman_only, unix = results[HUFFMAN_ONLY], results["ncompress"]

    for name, target in [("mix", 2.20), ("mix-max", 1.89), ("arith", 4.91)]:
        report.at_most(f"`{name}`, bits a byte", target, results[name].bits_per_byte)
    report.at_least(
        "`mix-max` compressing, to brotli 11",
        1,
        results["mix-max"].compress / results["brotli 11"].compress,
    )
    report.at_most("`lzw` size, to ncompress", 1.01, results["lzw"][0] / unix.bits_per_byte)
    for name, peer, (fore, back) in [
        ("lzw", "ncompress", (1.5, 1.5)),
        ("huffman", HUFFMAN_ONLY, (6, 4)),
        ("codebook", HUFFMAN_ONLY, (6, 4)),
    ]:
        ours, theirs = results[name], results[peer]
        report.at_least(f"`{name}` compressing, to {peer}", fore, ours.compress / theirs.compress)
        report.at_least(f"`{name}` expanding, to {peer}", back, ours.expand / theirs.expand)
    for name in bitrill.coders():
        if name not in ("mix", "mix-max", "mix-fast", "lzw", "huffman", "codebook"):
            report.at_least(
                f"`{name}`, slower direction, to {HUFFMAN_ONLY} compressing",
                0.4 if name in ("fgk", "vitter") else 0.5,
                min(results[name].compress, results[name].expand) / huffman_only.compress,
            )
    return report
