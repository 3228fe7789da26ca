"""Small codebooks on the record job, with and without `optimize`, and their files."""

import time
from statistics import geometric_mean

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table
from bitrill._engine import format_size, scoring

_SAMPLE_SIZES = 2 << 10, 8 << 10, 32 << 10
_TARGET_SIZE = 8 << 10


def _measure(messages: list[bytes], sample_size: int) -> tuple[float, float, float, int, int]:
    training, records = messages[: len(messages) // 2], messages[len(messages) // 2 :]
    whole = bitrill.Codebook.train("bench", training)
    plain = bitrill.Codebook.train("bench", training, sample_size=sample_size)
    start = time.process_time()
    chosen = bitrill.Codebook.train("bench", training, sample_size=sample_size, optimize=True)
    seconds = time.process_time() - start
    least, before, after = (scoring.record_bytes(book, records) for book in (whole, plain, chosen))
    files = len(chosen.to_bytes()), len(chosen.to_bytes(packed=True))
    return before / least, after / before, seconds, *files


def section(corpus: Corpus) -> Section:
    rows, report = [], Section()
    for size in _SAMPLE_SIZES:
        results = [_measure(messages, size) for messages in corpus.streams.values()]
        to_default, gains, seconds, files, packed = zip(*results, strict=True)
        rows.append(
            [
                format_size(size),
                f"{geometric_mean(to_default):.2f}",
                f"{geometric_mean(gains):.2f} (worst {max(gains):.2f})",
                f"{max(seconds):.1f}",
                f"{geometric_mean(files):,.0f}",
                f"{geometric_mean(packed):,.0f}",
            ]
        )
        if size == _TARGET_SIZE:
            report.at_most("optimized records, relative to plain", 0.88, geometric_mean(gains))
            report.at_most("the same on the worst set", 1.05, max(gains))
            report.at_most("seconds to optimize a set", 10, max(seconds), "{:.1f}")
    columns = [
        "sample",
        "records, relative to a 1 MiB sample",
        "with `optimize`, relative to without",
        "seconds to optimize, at most",
        "file, bytes",
        "packed, bytes",
    ]
    report.text = table(columns, rows)
    return report
