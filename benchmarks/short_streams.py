"""A stream's first few messages, with and without a codebook."""

import zlib
from collections import Counter, defaultdict
from statistics import geometric_mean

import zstandard

import bitrill
from benchmarks.contenders import Messages, deflate, strongest_brotli, zstd
from benchmarks.corpus import Corpus
from benchmarks.report import Section, table

LENGTHS = 1, 5, 20, 100
_STREAMS_A_SET = 6
_CODERS = "mix", "mix-fast"
_DEFLATE_WINDOW = 32 << 10
_SYNC_TAIL = 4
_WITH_A_DICTIONARY = "best peer with a dictionary"


def _ours(coder: str, codebook: bitrill.Codebook | None, messages: Messages) -> list[int]:
    stream = bitrill.Compressor(coder, codebook=codebook)
    return [len(stream.compress(message, stream.FLUSH_BLOCK)) for message in messages]


def _primed_deflate(history: bytes, messages: Messages) -> list[int]:
    stream = zlib.compressobj(9, wbits=-15, zdict=history[-_DEFLATE_WINDOW:])
    return [
        len(stream.compress(message) + stream.flush(zlib.Z_SYNC_FLUSH)) - _SYNC_TAIL
        for message in messages
    ]


def _primed_zstd(dictionary: zstandard.ZstdCompressionDict, messages: Messages) -> list[int]:
    stream = zstandard.ZstdCompressor(19, dictionary).compressobj()
    return [
        len(stream.compress(message) + stream.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK))
        for message in messages
    ]


def _totals(messages: Messages) -> Counter[tuple[str, int]]:
    """Bytes by contender and length, over streams that start at even steps in the second half."""
    training, rest = messages[: len(messages) // 2], messages[len(messages) // 2 :]
    history, codebook = b"".join(training), bitrill.Codebook.train("bench", training)
    dictionaries = {
        "primed zstd, trained": zstandard.train_dictionary(110 << 10, training, level=19),
        "primed zstd, raw": zstandard.ZstdCompressionDict(history, zstandard.DICT_TYPE_RAWCONTENT),
    }
    totals = Counter[tuple[str, int]]()
    for number in range(_STREAMS_A_SET):
        start = number * max(len(rest) - LENGTHS[-1], 0) // _STREAMS_A_SET
        stream = rest[start : start + LENGTHS[-1]]
        sizes = {name: _primed_zstd(each, stream) for name, each in dictionaries.items()}
        sizes["primed deflate"] = _primed_deflate(history, stream)
        for peer in deflate(9), zstd(19), strongest_brotli():
            packets = peer.compress(stream)
            sizes[f"plain {peer.name}"] = [len(packet) + peer.correction for packet in packets]
        for coder in _CODERS:
            sizes[f"`{coder}`"] = _ours(coder, None, stream)
            sizes[f"`{coder}` with a codebook"] = _ours(coder, codebook, stream)
        totals.update({(name, n): sum(each[:n]) for name, each in sizes.items() for n in LENGTHS})
    return totals


def section(corpus: Corpus) -> Section:
    ratios: defaultdict[str, defaultdict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for totals in map(_totals, corpus.streams.values()):
        for length in LENGTHS:
            sizes = {name: size for (name, n), size in totals.items() if n == length}
            plain, primed = (
                min(size for name, size in sizes.items() if name.startswith(kind))
                for kind in ("plain", "primed")
            )
            ours = {name: size for name, size in sizes.items() if name.startswith("`")}
            for name, size in (ours | {_WITH_A_DICTIONARY: primed}).items():
                ratios[name][length].append(size / plain)
    order = sorted(ratios, key=lambda name: ("with" in name, name.endswith("codebook")))
    rows = [[name, *(f"{geometric_mean(ratios[name][n]):.2f}" for n in LENGTHS)] for name in order]
    columns = ["size relative to the best peer", "first message"]
    return Section(table([*columns, *(f"first {n}" for n in LENGTHS[1:])], rows))
