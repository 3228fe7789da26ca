"""The record job: train on the first half of the messages, and code each of the rest alone."""

from collections.abc import Callable, Iterable
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import zstandard

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.report import Section, speed, table
from benchmarks.timing import best_times, verify

RECORD_SIZE = 150
CODERS = ("mix", "mix-fast")


def _best_zstd(training: list[bytes], records: list[bytes]) -> int:
    dictionaries = [
        zstandard.train_dictionary(kib << 10, training, level=19) for kib in (16, 64, 110)
    ]
    dictionaries.append(
        zstandard.ZstdCompressionDict(b"".join(training), zstandard.DICT_TYPE_RAWCONTENT)
    )
    sizes = []
    for dictionary in dictionaries:
        bare = zstandard.ZstdCompressionParameters(
            compression_level=19,
            format=zstandard.FORMAT_ZSTD1_MAGICLESS,
            write_content_size=False,
            write_dict_id=False,
        )
        compressor = zstandard.ZstdCompressor(dict_data=dictionary, compression_params=bare)
        sizes.append(sum(len(compressor.compress(record)) for record in records))
    return min(sizes)


def _each(function: Callable[[bytes], bytes], items: list[bytes]) -> list[bytes]:
    return list(map(function, items))


def _open_stream(codebook: bitrill.Codebook | None, message: bytes) -> bytes:
    compressor = bitrill.Compressor("mix", codebook=codebook)
    return compressor.compress(message, compressor.FLUSH_BLOCK)


class Result(NamedTuple):
    count: int
    sizes: dict[str, int]
    seconds: dict[tuple[str, str], float]  # by who does what


def _measure(messages: list[bytes]) -> Result:
    training, records = messages[: len(messages) // 2], messages[len(messages) // 2 :]
    codebook = bitrill.Codebook.train("bench", training)
    quick_zstd = zstandard.ZstdCompressor(3, zstandard.train_dictionary(64 << 10, training))
    sizes = {"plain": sum(map(len, records)), "zstd 19": _best_zstd(training, records)}
    jobs: dict[tuple[str, str], Callable[[], object]] = {
        ("zstd 3", "compress"): partial(_each, quick_zstd.compress, records),
        ("a", "open"): partial(_open_stream, None, records[0]),
        ("a primed", "open"): partial(_open_stream, codebook, records[0]),
    }
    for coder in CODERS:
        codec = bitrill.RecordCodec(codebook, coder, tagged=False)
        packed = _each(codec.compress, records)
        verify(coder, _each(codec.decompress, packed), records)
        sizes[coder] = sum(map(len, packed))
        jobs[coder, "compress"] = partial(_each, codec.compress, records)
        jobs[coder, "expand"] = partial(_each, codec.decompress, packed)
    return Result(len(records), sizes, best_times(jobs))


def section(corpus: Corpus) -> Section:
    results = {file: _measure(messages) for file, messages in corpus.streams.items()}
    of_lines = [results[file] for file in corpus.messages]

    def ratios(coder: str, among: Iterable[Result] = results.values()) -> list[float]:
        return [each.sizes[coder] / each.sizes["zstd 19"] for each in among]

    def rate(coder: str, direction: str) -> float:
        total = sum(each.sizes["plain"] for each in results.values())
        return total / sum(each.seconds[coder, direction] for each in results.values())

    by_file = [
        [file, *(f"{size / each.count:.1f}" for size in each.sizes.values())]
        for file, each in results.items()
    ]
    by_coder = [
        (
            f"`{coder}`",
            f"{geometric_mean(ratios(coder)):.3f}",
            speed(rate(coder, "compress")),
            speed(rate(coder, "expand")),
        )
        for coder in CODERS
    ]
    peer_rate = rate("zstd 3", "compress")
    report = Section(
        table(["file", "bytes a record", "zstd 19", "`mix`", "`mix-fast`"], by_file)
        + "\n\n"
        + table(
            ["coder", "size relative to zstd 19", "compress MB/s", "expand MB/s"],
            [*by_coder, ("zstd 3 with a dictionary", "", speed(peer_rate), "")],
        )
    )
    report.at_most("`mix` size relative to zstd 19", 0.50, geometric_mean(ratios("mix")))
    report.at_most("`mix` size on the worst file of lines", 0.90, max(ratios("mix", of_lines)))
    report.at_most("`mix-fast` size relative to zstd 19", 0.65, geometric_mean(ratios("mix-fast")))
    for direction in ("compress", "expand"):
        what = f"`mix-fast`, {direction} relative to zstd 3 compressing"
        report.at_least(what, 1 / 3, rate("mix-fast", direction) / peer_rate)
        report.at_least(
            f"`mix` records of {RECORD_SIZE} bytes a second, {direction}, slowest file of lines",
            20_000,
            min(each.sizes["plain"] / each.seconds["mix", direction] for each in of_lines)
            / RECORD_SIZE,
            "{:,.0f}",
        )
    for kind in ("a", "a primed"):
        slowest = max(each.seconds[kind, "open"] for each in results.values())
        what = f"opening {kind} `mix` stream and coding a message"
        report.at_most(what, 1, 1e3 * slowest, "{:.2f} ms")
    return report
