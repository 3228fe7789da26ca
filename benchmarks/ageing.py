"""Whether a mixing coder is still good after a gigabyte: python -m benchmarks.ageing CORPUS

This takes about half an hour, so `make bench` leaves it out. With coders named after CORPUS, it
runs only those, and leaves the docs alone.
"""

import random
import string
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.corpus import Corpus
from benchmarks.report import Section, publish, table
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.common.kernel import Kernel
from bitrill._coders.table import coder_named
from bitrill._frames.pieces import MAX_BLOCK

AGE = 10**9


def _blocks(data: bytes) -> list[bytes]:
    return [data[start : start + MAX_BLOCK] for start in range(0, len(data), MAX_BLOCK)]


def _changing_data(files: list[list[bytes]]) -> Iterator[bytes]:
    """Random bytes, and the files with their letters and digits shuffled anew each time."""
    rng = random.Random(0)
    alphabets = (string.ascii_lowercase, string.ascii_uppercase, string.digits)
    while True:
        yield rng.randbytes(MAX_BLOCK)
        shuffled = "".join("".join(rng.sample(each, len(each))) for each in alphabets)
        cipher = bytes.maketrans("".join(alphabets).encode(), shuffled.encode())
        yield from (block.translate(cipher) for block in rng.choice(files))


def _size(kernel: Kernel, blocks: list[bytes]) -> int:
    payloads = [kernel.encode(block) for block in blocks]
    return sum(len(b if p is None else p) for b, p in zip(blocks, payloads, strict=True))


def section(corpus: Corpus, coders: list[str]) -> Section:
    files = [*corpus.streams.values(), *map(_blocks, corpus.files.values())]
    report, rows = Section(), []
    for coder in map(coder_named, coders):
        options = coder.settle({})
        old, age, data = open_kernel(coder, options, None), 0, _changing_data(files)
        while age < AGE:
            old.learn(block := next(data))
            age += len(block)
        ratios = [
            _size(old.copy(), blocks) / _size(open_kernel(coder, options, None), blocks)
            for blocks in files
        ]
        rows.append([f"`{coder.name}`", f"{max(ratios):.3f}"])
        what = f"`{coder.name}` after 1 GB relative to a fresh stream, on the worst file"
        report.at_most(what, 1.05, max(ratios))
        print(coder.name, *(f"{ratio:.3f}" for ratio in ratios), file=sys.stderr)
    report.text = table(["after 1 GB", "size on the worst file relative to a fresh stream's"], rows)
    return report


if __name__ == "__main__":
    folder, *chosen = sys.argv[1:]
    print(result := section(Corpus(Path(folder)), chosen or ["mix-fast", "mix", "mix-max"]))
    if not chosen:
        publish("ageing", result.text)
