"""Coders on the stream job: one stream a file, no training, a flush after every message."""

import zlib
from collections.abc import Callable, Iterable
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

import brotli
import lz4.block
import lz4.frame
import pyppmd
import zstandard

import bitrill
from benchmarks.corpus import Corpus
from benchmarks.timing import best_times, verify
from bitrill._coders.table import coder_named
from bitrill._text import format_size

KIB = 1 << 10
Messages = list[bytes]
Job = Callable[[Messages], Messages]


class Contender(NamedTuple):
    family: str
    setting: str
    compress: Job
    expand: Job | None  # None where the binding cannot end a message and keep its model
    memory: int | None = None  # of a compressor
    correction: int = 0  # bytes a message, to what a link of messages would carry
    sized_by: Job | None = None  # where `compress` would give an unfair size

    @property
    def name(self) -> str:
        return f"{self.family} {self.setting}".strip()


class Result(NamedTuple):
    contender: Contender
    sizes: dict[str, int]
    compress: float  # bytes a second
    expand: float | None

    def ratios(self, sizes: dict[str, int]) -> list[float]:
        return [size / sizes[file] for file, size in self.sizes.items()]

    def ratio(self, sizes: dict[str, int]) -> float:
        return geometric_mean(self.ratios(sizes))


def _each(opener: Callable[[], Callable[[bytes], bytes]]) -> Job:
    return lambda packed: list(map(opener(), packed))


def ours(coder: str, **options: int) -> Contender:
    def compress(messages: Messages) -> Messages:
        compressor = bitrill.Compressor(coder, **options)
        compress, flush = compressor.compress, compressor.FLUSH_BLOCK
        return [*[compress(message, flush) for message in messages], compressor.flush()]

    row = coder_named(coder)
    setting = " ".join(map(format_size, options.values()))
    expand = _each(lambda: bitrill.Decompressor().decompress)
    return Contender(coder, setting, compress, expand, row.memory(row.settle(options)))


def deflate(level: int, window: int = 15) -> Contender:
    """`memLevel` follows the window, as in zlib's default of 15 and 8 and websockets' 12 and 5."""
    memory_level = window - 7

    def compress(messages: Messages) -> Messages:
        stream = zlib.compressobj(level, wbits=-window, memLevel=memory_level)
        compress, flush = stream.compress, stream.flush
        return [compress(message) + flush(zlib.Z_SYNC_FLUSH) for message in messages]

    setting = str(level) if window == 15 else f"{level}, window {window}"
    expand = _each(lambda: zlib.decompressobj(-window).decompress)
    memory = (4 << window) + (512 << memory_level) + 5 * KIB  # by zconf.h
    # WebSockets leave out the four bytes that end every sync flush.
    return Contender("deflate", setting, compress, expand, memory, correction=-4)


def zstd(level: int, window: int | None = None) -> Contender:
    """With a `window`, its tables are a quarter of that each."""
    logs = {"window_log": window, "hash_log": window - 2, "chain_log": window - 2} if window else {}
    parameters = zstandard.ZstdCompressionParameters.from_level(level, **logs)

    def compress(messages: Messages) -> Messages:
        stream = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
        compress, flush, mode = stream.compress, stream.flush, zstandard.COMPRESSOBJ_FLUSH_BLOCK
        return [compress(message) + flush(mode) for message in messages]

    probe = zstandard.ZstdCompressor(compression_params=parameters)
    probe.compressobj().compress(b"it allocates on first use")
    setting = f"{level}, window {window}" if window else str(level)
    expand = _each(lambda: zstandard.ZstdDecompressor().decompressobj().decompress)
    return Contender("zstd", setting, compress, expand, probe.memory_size())


def linked_lz4(level: int) -> Contender:
    """The binding's frames look back only one message, so sizes come from a slower way to keep the
    whole window."""

    def with_whole_window(messages: Messages) -> Messages:
        settings = {"mode": "high_compression", "compression": level} if level else {}
        packed, window = [], b""
        for message in messages:
            packed.append(lz4.block.compress(message, store_size=False, dict=window, **settings))
            window = (window + message)[-64 * KIB :]
        return packed

    def compress(messages: Messages) -> Messages:
        context = lz4.frame.create_compression_context()
        header = lz4.frame.compress_begin(context, compression_level=level, auto_flush=True)
        packed = [lz4.frame.compress_chunk(context, message) for message in messages]
        packed[0] = header + packed[0]
        return packed

    def expand(packed: Messages) -> Messages:
        context = lz4.frame.create_decompression_context()
        return [lz4.frame.decompress_chunk(context, each, 64 * KIB)[0] for each in packed]

    memory = 64 * KIB + (16 if level < 3 else 256) * KIB  # its window and its tables
    return Contender("LZ4", str(level), compress, expand, memory, sized_by=with_whole_window)


def ppmd(order: int, memory: int) -> Contender:
    """Its range coder runs on through the messages, and is charged a byte for ending each."""

    def compress(messages: Messages) -> Messages:
        stream = pyppmd.Ppmd8Encoder(order, memory)
        packed = list(map(stream.encode, messages))
        packed[-1] += stream.flush()
        return packed

    setting = f"order {order}, {format_size(memory)}"
    return Contender("PPMd", setting, compress, None, memory + 7 * KIB, correction=1)


def strongest_brotli() -> Contender:
    def compress(messages: Messages) -> Messages:
        stream = brotli.Compressor(quality=11)
        return [stream.process(message) + stream.flush() for message in messages]

    return Contender("brotli", "11", compress, _each(lambda: brotli.Decompressor().process))


def measure(corpus: Corpus, contenders: Iterable[Contender], patience: float) -> dict[str, Result]:
    by_name = {contender.name: contender for contender in contenders}
    sizes: dict[str, dict[str, int]] = {name: {} for name in by_name}
    seconds = {(name, fore): 0.0 for name in by_name for fore in (True, False)}
    for file, messages in corpus.streams.items():
        jobs = {}
        for name, contender in by_name.items():
            packed = contender.compress(messages)
            sized = contender.sized_by(messages) if contender.sized_by else packed
            sizes[name][file] = sum(map(len, sized)) + contender.correction * len(messages)
            jobs[name, True] = partial(contender.compress, messages)
            if contender.expand:
                verify(name, contender.expand(packed)[: len(messages)], messages)
                jobs[name, False] = partial(contender.expand, packed)
        for key, best in best_times(jobs, rounds=15, patience=patience).items():
            seconds[key] += best
    total = sum(len(message) for messages in corpus.streams.values() for message in messages)
    return {
        name: Result(
            contender,
            sizes[name],
            total / seconds[name, True],
            total / seconds[name, False] if contender.expand else None,
        )
        for name, contender in by_name.items()
    }
