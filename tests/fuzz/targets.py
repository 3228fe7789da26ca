"""What the fuzzer feeds its bytes to. A target may raise a BitrillError, and nothing else."""

import io
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import bitrill
from bitrill import integers
from bitrill._coders.table import CODERS
from bitrill._streams.expander import Expander
from tests import samples
from tests.relay.fuzzing import link_seeds, read_link

MAX_OUTPUT = 70_000  # a little over one block, to keep each run short
LINES = samples.log_lines(64)
TEXTS = [LINES[0], b"".join(LINES), bytes(3000), samples.fibonacci_shaped(16), samples.noise(40)]
CODEBOOK_CODERS = [coder.name for coder in CODERS if coder.primed_by]


class Target(NamedTuple):
    run: Callable[[bytes], object]
    seeds: Callable[[], list[bytes]]


@cache
def codebook():
    return bitrill.Codebook.train("fuzz", LINES[:20])


def settings(coder, choice):
    """The options and codebook that one byte of fuzz input stands for."""
    chosen = {}
    if coder.primed_by and choice & 1:
        chosen["codebook"] = codebook()
    choice >>= 1
    for option in coder.options:
        values = option.values[:2] if option.is_size else option.values
        choice, index = divmod(choice, len(values))
        chosen[option.name] = values[index]
    return chosen


def expand(data, step=-1):
    expander = Expander(codebooks=codebook(), max_output=MAX_OUTPUT, max_memory=8 << 20)
    output = [expander.expand(data[: len(data) // 2], step)]
    output.append(expander.expand(data[len(data) // 2 :], step))
    while not expander.needs_input:
        output.append(expander.expand(b"", step))
    expander.finish()
    return b"".join(output)


def flushed(coder, choice, messages):
    compressor = bitrill.Compressor(coder.name, **settings(coder, choice))
    parts = [compressor.compress(message, compressor.FLUSH_BLOCK) for message in messages]
    return b"".join(parts) + compressor.flush()


def frame(coder, data):
    """Any first byte from 128 up has the rest compressed and checked; other input is expanded."""
    if data[:1] == b"\xb1" or data[:1] < b"\x80":
        expand(data)
        return
    # A zero byte ends a message, and a message that starts with 1 is repeated to make it long.
    messages = [m * 199 if m[:1] == b"\1" else m for m in data[1:].split(b"\0")]
    if sum(map(len, messages)) <= MAX_OUTPUT:
        _must_equal(lambda: expand(flushed(coder, data[0] & 0x7F, messages)), b"".join(messages))


def frame_seeds(coder):
    streams = [flushed(coder, n, [TEXTS[n % 5], LINES[n], b"\xfe"]) for n in range(0, 48, 3)]
    return streams + [bytes([0x80 + n]) + b"\0\1".join(LINES[n : n + 3]) for n in range(4)]


@cache
def record_codec(choice):
    coder = CODEBOOK_CODERS[choice % len(CODEBOOK_CODERS)]
    codec = bitrill.RecordCodec(codebook(), coder, tagged=choice == 8, max_output=MAX_OUTPUT)
    return codec, codec.compress(LINES[30])


def record(data):
    codec, good = record_codec(data[0] % 9 if data else 0)
    try:
        codec.decompress(data[1:])
    finally:
        _must_equal(lambda: codec.decompress(good), LINES[30])


def record_seeds():
    return [bytes([n]) + record_codec(n)[0].compress(text) for n in range(9) for text in TEXTS[::2]]


def codebook_file(data):
    # With a correct checksum, the input gets as far as the parser and then the coders.
    book = bitrill.Codebook.from_bytes(data + zlib.crc32(data).to_bytes(4, "little"))
    coder = CODEBOOK_CODERS[sum(book.counts) % len(CODEBOOK_CODERS)]
    options = {"memory": "256k"} if coder.startswith("mix") else {}
    packed = bitrill.compress(data[-300:], coder, codebook=book, **options)
    _must_equal(lambda: bitrill.decompress(packed, codebooks=book), data[-300:])


def codebook_seeds():
    books = [bitrill.Codebook.train("seed", [text[:500], b"x"]) for text in TEXTS]
    return [book.to_bytes()[:-4] for book in [*books, bitrill.Codebook.builtin("all")]]


def packed_codebook(data):
    # Packing the input itself takes it past the stream's checksum.
    packed = data if data.startswith(b"\xb1RIL") else bitrill.compress(data, "rle")
    book = bitrill.Codebook.from_bytes(packed)
    _must_equal(lambda: bitrill.decompress(packed), book.to_bytes())


def packed_codebook_seeds():
    return [codebook().to_bytes(), bitrill.compress(codebook().to_bytes(), "mix-fast")]


def damaged_log(data):
    """Seeking and recovery must end, and a line that is appended must be read back."""
    limits = {"max_output": MAX_OUTPUT, "max_memory": 8 << 20}
    with suppress(bitrill.BitrillError), bitrill.open(io.BytesIO(data), **limits) as file:
        file.seek(len(data))
    with bitrill.open(io.BytesIO(data), recover=True, **limits) as file:
        file.read()
    disk = io.BytesIO(data)
    with bitrill.open(disk, "ab", coder="rle") as file:
        file.write(b"appended\n")
    with bitrill.open(io.BytesIO(disk.getvalue()), recover=True, **limits) as file:
        assert file.read().endswith(b"appended\n")


def damaged_log_seeds():
    logs = []
    for coder in "mix-fast", "huffman", "rle":
        compressor = bitrill.Compressor(coder, check="block", frame_size=400)
        logs.append(
            b"".join(compressor.compress(line, compressor.FLUSH_BLOCK) for line in LINES[:9])
        )
    return [*logs, *(log[:-7] + other for log, other in zip(logs, reversed(logs), strict=True))]


def unix_z_seeds():
    return [bitrill.compress(t, format="Z", max_bits=n)[2:] for t in TEXTS for n in (9, 10, 16)]


def integer_sequence(data):
    code, order = [("gamma", 2), ("delta", 2), ("fibonacci", 2), ("fibonacci", 3)][
        sum(data[:1]) % 4
    ]
    values = integers.decode(data[1:], code, order=order)
    packed = integers.encode(values, code, order=order)
    _must_equal(lambda: integers.decode(packed, code, order=order), values)


def _must_equal(produce, expected):
    try:
        result = produce()
    except bitrill.BitrillError as error:
        raise AssertionError("sound data was refused") from error
    assert result == expected


TARGETS = {
    **{c.name: Target(partial(frame, c), partial(frame_seeds, c)) for c in CODERS},
    "records": Target(record, record_seeds),
    "codebook-files": Target(codebook_file, codebook_seeds),
    "packed-codebooks": Target(packed_codebook, packed_codebook_seeds),
    "logs": Target(damaged_log, damaged_log_seeds),
    "unix-z": Target(lambda data: expand(b"\x1f\x9d" + data, 5000), unix_z_seeds),
    "relay-link": Target(read_link, link_seeds),
    "integers": Target(integer_sequence, lambda: [b"\0" + integers.encode(range(1, 50), "gamma")]),
}
