"""What `mix-fast` promises beyond the properties of every coder."""

import random
import zlib

import pytest

import bitrill
from bitrill._coders.mixing.kernels import MixFast
from bitrill._frames.pieces import MAX_BLOCK
from tests import samples
from tests.codec.coders.mixing.test_mixing import MESSAGES, payload_bytes

LEAST, DEFAULT, WIDE_INDEX = 16 << 10, 256 << 10, 512 << 10
every_layout = pytest.mark.parametrize("memory", [LEAST, DEFAULT, WIDE_INDEX])


def flushed_size(messages, **options):
    compressor = bitrill.Compressor("mix-fast", **options)
    return sum(len(compressor.compress(message, compressor.FLUSH_BLOCK)) for message in messages)


def medley(seed):
    """Blocks that take every path, and between them go round the least ring many times."""
    rng = random.Random(seed)
    blocks = [message for messages in MESSAGES.values() for message in messages[:150]]
    blocks += [samples.noise(rng.randrange(1, 900), seed) for seed in range(20)]
    blocks += [rng.randbytes(rng.randrange(1, 40)) * rng.randrange(1, 99) for _ in range(20)]
    blocks += [b"".join(MESSAGES["logs"])[:MAX_BLOCK], bytes(MAX_BLOCK), b"\x1e" * 70]
    rng.shuffle(blocks)
    return blocks


@pytest.mark.parametrize("kind", MESSAGES)
@pytest.mark.parametrize(
    ("memory", "level", "window", "memory_level"), [(DEFAULT, 9, 15, 8), (32 << 10, 6, 12, 5)]
)
def test_it_beats_deflate_in_deflates_memory(kind, memory, level, window, memory_level):
    deflate = zlib.compressobj(level, wbits=-window, memLevel=memory_level)
    peer = sum(len(deflate.compress(m) + deflate.flush(zlib.Z_SYNC_FLUSH)) for m in MESSAGES[kind])
    share = 0.75 if kind == "protobuf" else 0.65  # it has random ids
    assert flushed_size(MESSAGES[kind], memory=memory) <= share * (peer - 4 * len(MESSAGES[kind]))


@pytest.mark.parametrize("kind", MESSAGES)
@pytest.mark.parametrize("flag", [b"\n", b"\0"])
def test_a_constant_last_byte_costs_next_to_nothing(kind, flag):
    flagged = flushed_size([message + flag for message in MESSAGES[kind]])
    assert flagged - flushed_size(MESSAGES[kind]) < 0.25 * len(MESSAGES[kind])


def test_a_match_is_kept_past_a_field_that_changes_its_length():
    rng = random.Random(0)
    numbers = [b"%d" % rng.randrange(10 ** rng.randrange(1, 7)) for _ in range(1000)]
    alone = flushed_size([number + b"\x01" for number in numbers])
    assert flushed_size([number + b"\x0155=IBM\x0154=1\x01" for number in numbers]) < 1.05 * alone


@pytest.mark.parametrize("size", [100, MAX_BLOCK])
def test_random_blocks_cost_only_their_markers(size):
    blocks = [samples.noise(size, seed) for seed in range(5)]
    header, marker, checkpoint = 8, 2 if size < 1000 else 3, 5 * (size == MAX_BLOCK)
    assert flushed_size(blocks) <= header + 5 * (size + marker + checkpoint)


def test_random_bytes_are_still_found_when_they_come_again():
    kernel, token = MixFast(memory=DEFAULT), samples.noise(3000)
    for block in (token, *MESSAGES["logs"][:20]):
        kernel.learn(block)
    assert len(kernel.encode(token)) < len(token) / 5


@every_layout
def test_every_way_through_the_model_stays_in_step(memory, monkeypatch):
    encoder, decoder, learner, tracer = (MixFast(memory=memory) for _ in range(4))
    monkeypatch.setenv("BITRILL_SIMD", "0")
    plain_encoder, plain_decoder = MixFast(memory=memory), MixFast(memory=memory)
    for block in medley(memory):
        payload = encoder.encode(block)
        assert plain_encoder.encode(block) == payload
        assert decoder.decode(payload) == plain_decoder.decode(payload) == block
        costs = tracer.trace(block)
        assert len(costs) == len(block) + (len(block) < MAX_BLOCK)
        assert len(payload) <= sum(costs) / 8 + 2
        learner.learn(block)
    probe = b"".join(MESSAGES["json"][:50])
    assert learner.encode(probe) == tracer.encode(probe) == encoder.encode(probe)


@pytest.mark.parametrize("last", [b"\n", b"\x1e", b"x"])
@pytest.mark.parametrize("size", [1, 2, 31, 32, 33, MAX_BLOCK - 1, MAX_BLOCK])
def test_a_block_ends_where_it_ended_even_within_a_run(size, last):
    block = (b"a\n\x1e\x1e\n\nb" * size)[: size - 1] + last
    encoder, decoder = MixFast(memory=LEAST), MixFast(memory=LEAST)
    for each in [block] * 9 + [block[: size // 2 + 1], b"next", block]:
        assert decoder.decode(encoder.encode(each)) == each


@every_layout
def test_a_record_leaves_no_trace_in_the_model(memory, log_codebook):
    used, unused = MixFast(memory=memory), MixFast(memory=memory)
    used.prime(log_codebook)
    unused.prime(log_codebook)
    for record in medley(1):
        assert used.decode_record(used.encode_record(record)) == record
    assert list(map(used.encode, medley(2))) == list(map(unused.encode, medley(2)))


def test_it_does_not_age():
    """The least model ages soonest: a bias in its learning ruins it within a megabyte."""
    old = MixFast(memory=LEAST)
    for seed in range(12):
        for block in medley(seed):
            old.learn(block)
    lines = samples.log_lines(4000, seed=5)
    assert payload_bytes(old, lines) <= 1.05 * payload_bytes(MixFast(memory=LEAST), lines)
