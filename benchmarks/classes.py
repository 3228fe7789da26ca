"""McIntyre and Pechura's experiment: one table per language, against a table sent with each file.

    python -m benchmarks.classes FOLDER...

takes source files from the folders, trains on some and tests on others.
"""

import argparse
import hashlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import mean

import bitrill
from benchmarks.report import publish, table
from bitrill._codebooks.references import BUILTIN_CLASSES

LANGUAGES = {".py": "python", ".c": "c", ".h": "c", ".js": "javascript", ".pm": "perl"}
MOST_FILES = 250  # of each language, for training and again for testing
SIZE_BANDS = {
    "under 1 KiB": range(1, 1 << 10),
    "1 to 4 KiB": range(1 << 10, 4 << 10),
    "4 to 16 KiB": range(4 << 10, 16 << 10),
    "16 to 64 KiB": range(16 << 10, 64 << 10),
    "all": range(1, 64 << 10),
}
Files = dict[str, list[bytes]]


def collect(folders: Iterable[Path]) -> tuple[Files, Files]:
    """Training and test files. A folder goes to one side only, and a file's copies count once."""
    found: dict[tuple[str, int], dict[bytes, Path]] = {}
    seen = set()
    for folder in folders:
        for path in sorted(folder.rglob("*")):
            language = LANGUAGES.get(path.suffix)
            if language and path.is_file() and path.stat().st_size in SIZE_BANDS["all"]:
                digest = hashlib.sha256(path.read_bytes()).digest()
                side = hashlib.sha256(os.fsencode(path.parent.name)).digest()[0] % 2
                if digest not in seen:
                    seen.add(digest)
                    found.setdefault((language, side), {})[digest] = path
    sides: tuple[Files, Files] = ({}, {})
    for (language, side), paths in sorted(found.items()):
        sides[side][language] = [paths[key].read_bytes() for key in sorted(paths)[:MOST_FILES]]
    return sides


def payload(data: bytes, coder: str, codebook: bitrill.Codebook | None = None) -> int:
    """The size less the frame around it. For `huffman` that includes the table."""
    frame = len(bitrill.compress(b"", coder, codebook=codebook))
    return len(bitrill.compress(data, coder, codebook=codebook)) - frame


def chosen(data: bytes, choice: list[bitrill.Codebook] | str) -> str:
    compressor = bitrill.Compressor("codebook", codebook=choice)
    compressor.compress(data, compressor.FLUSH_BLOCK)
    assert compressor.codebook is not None
    return compressor.codebook.name


def rows_by_size(language: str, files: list[bytes], sizes: list[list[int]]) -> Iterator[list[str]]:
    """Bits a byte under each table. `sizes` has a row for each file."""
    for band, lengths in SIZE_BANDS.items():
        picked = [index for index, data in enumerate(files) if len(data) in lengths]
        if picked:
            original = sum(len(files[index]) for index in picked)
            columns = zip(*(sizes[index] for index in picked), strict=True)
            bits = [8 * sum(column) / original for column in columns]
            cells = [f"**{each:.2f}**" if each == min(bits) else f"{each:.2f}" for each in bits]
            yield [f"{language}, {band}", str(len(picked)), *cells]


def verdicts(
    language: str, files: list[bytes], books: list[bitrill.Codebook], ratios: list[float]
) -> dict[str, str]:
    """`ratios` has each file's size under its own class's table, over its per-file size."""

    def picked_right(choice: list[bitrill.Codebook] | str) -> str:
        return f"{mean(chosen(data, choice) == language for data in files):.0%}"

    return {
        "language": language,
        "right class, trained tables": picked_right(books),
        "right class, `auto`": picked_right("auto") if language in BUILTIN_CLASSES else "no class",
        "own class beats per-file Huffman": f"{mean(ratio < 1 for ratio in ratios):.0%}",
        "worst file, to per-file Huffman": f"{max(ratios) - 1:+.0%}",
    }


def experiment(training: Files, tests: Files) -> str:
    books = [bitrill.Codebook.train(name, files, sample_size=0) for name, files in training.items()]
    tables = [*books, bitrill.Codebook.merge("all", [(book, 1) for book in books])]
    names = [book.name for book in tables]
    by_size: list[list[str]] = []
    by_language = []
    for language, files in tests.items():
        sizes = [
            [*(payload(data, "codebook", book) for book in tables), payload(data, "huffman")]
            for data in files
        ]
        by_size += rows_by_size(language, files, sizes)
        ratios = [row[names.index(language)] / row[-1] for row in sizes]
        by_language.append(verdicts(language, files, books, ratios))
    return (
        table(["test files", "count", *names, "per-file Huffman"], by_size)
        + "\n\n"
        + table(list(by_language[0]), [list(row.values()) for row in by_language])
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    training, tests = collect(parser.parse_args().folders)
    if not tests or training.keys() != tests.keys():
        raise SystemExit(f"too few source files: looked for {', '.join(LANGUAGES)}")
    counts = [sum(map(len, side.values())) for side in (training, tests)]
    text = "Trained on {:,} files and tested on {:,} others.\n\n".format(*counts)
    text += experiment(training, tests)
    print(text)
    publish("classes", text)


if __name__ == "__main__":
    main()
