"""What `mix` and `mix-max` promise beyond the properties of every coder."""

import random
import struct
import zlib

import pytest

import bitrill
from bitrill._coders.table import coder_named
from bitrill._frames.pieces import MAX_BLOCK
from tests import samples
from tests.golden.inputs import messages_of

both = pytest.mark.parametrize("coder", ["mix", "mix-max"])
SMALLEST = 256 << 10


def kernel_of(coder, memory=SMALLEST):
    return coder_named(coder).kernel_class()(memory=memory)


def payload_bytes(kernel, messages):
    return sum(len(kernel.encode(message)) for message in messages)


def csv_rows(count):
    rng = random.Random(0)
    depots = [f"Depot {name},{rng.randrange(10**5)},Zone {name[0]}" for name in ("Ash", "Birch")]
    return [
        f"{rng.choice(depots)},2026-02-{1 + row // 60:02},{rng.gauss(40, 3):.1f}\n".encode()
        for row in range(count)
    ]


def sensor_structs(count):
    rng = random.Random(0)
    return [
        struct.pack("<HQBh", 7, 10**12 + 250 * n, n % 5, rng.randrange(9)) for n in range(count)
    ]


MESSAGES = {
    "logs": samples.log_lines(1500),
    "json": samples.json_events(1500),
    "csv": csv_rows(1500),
    "protobuf": messages_of("protobuf"),
    "structs": sensor_structs(1500),
}


@both
@pytest.mark.parametrize("kind", MESSAGES)
def test_messages_take_about_half_the_bytes_of_deflate(coder, kind):
    ours, deflate = bitrill.Compressor(coder), zlib.compressobj(9, wbits=-15)
    size = sum(len(ours.compress(message, ours.FLUSH_BLOCK)) for message in MESSAGES[kind])
    peer = sum(len(deflate.compress(m) + deflate.flush(zlib.Z_SYNC_FLUSH)) for m in MESSAGES[kind])
    assert size <= 0.55 * (peer - 4 * len(MESSAGES[kind]))


@both
def test_a_message_that_always_repeats_comes_to_fit_its_marker(coder):
    compressor = bitrill.Compressor(coder)
    packets = [compressor.compress(b"heartbeat ok\n", compressor.FLUSH_BLOCK) for _ in range(300)]
    assert {len(packet) for packet in packets[100:]} == {1}


@both
@pytest.mark.parametrize("last", [b"\n", b"\x1e", b"x"])
@pytest.mark.parametrize("size", [1, 2, MAX_BLOCK - 1, MAX_BLOCK])
def test_a_block_ends_where_it_ended(coder, size, last):
    block = (b"a\n\x1e\x1e\n\nb" * size)[: size - 1] + last
    encoder, decoder = kernel_of(coder), kernel_of(coder)
    for each in (block, b"next", block):
        assert decoder.decode(encoder.encode(each)) == each


@both
def test_the_model_recovers_from_very_predictable_input(coder):
    """Weights that ran away would make what follows grow."""
    kernel = kernel_of(coder)
    for block in [bytes(MAX_BLOCK)] * 20 + [b"ab" * (MAX_BLOCK // 2)] * 20:
        kernel.learn(block)
    assert len(kernel.encode(samples.noise(20_000))) < 1.05 * 20_000


@both
@pytest.mark.slow
def test_an_old_stream_codes_about_as_well_as_a_fresh_one(coder):
    old = kernel_of(coder)
    for seed in range(3):
        for message in [samples.noise(MAX_BLOCK, seed), *MESSAGES["protobuf"], *MESSAGES["csv"]]:
            old.learn(message)
    lines = samples.log_lines(4000, seed=5)
    assert payload_bytes(old, lines) <= 1.05 * payload_bytes(kernel_of(coder), lines)


@both
@pytest.mark.parametrize("primed", [True, False])
def test_a_record_leaves_no_trace_in_the_model(coder, primed, log_codebook):
    def open_kernel():
        kernel = kernel_of(coder)
        if primed:
            kernel.prime(log_codebook)
        return kernel

    used = open_kernel()
    for kind, messages in MESSAGES.items():
        for record in (messages[0], b"".join(messages[:300])):
            assert used.decode_record(used.encode_record(record)) == record, kind
    everything = [message for messages in MESSAGES.values() for message in messages[:300]]
    assert list(map(used.encode, everything)) == list(map(open_kernel().encode, everything))


def test_a_finished_stream_leaves_nothing_for_the_next(log_codebook):
    """Their memory is used again."""
    text = b"".join(MESSAGES["logs"])
    settings = [{}, {"codebook": log_codebook}]
    held = [bitrill.Compressor(**each) for each in [{}, {}, *settings]]  # so the last two are new
    expected = [compressor.compress(text, compressor.FLUSH_BLOCK) for compressor in held][2:]
    for each, packed in zip(settings, expected, strict=True):
        bitrill.compress(samples.noise(MAX_BLOCK) + text)
        assert bitrill.compress(text, **each).startswith(packed)


@both
def test_vector_instructions_change_no_bit(coder, monkeypatch):
    blocks = [*MESSAGES["logs"][:300], samples.noise(5000), bytes(5000), *MESSAGES["structs"][:300]]
    with_vectors = kernel_of(coder)
    monkeypatch.setenv("BITRILL_SIMD", "0")
    without = kernel_of(coder)
    assert list(map(with_vectors.encode, blocks)) == list(map(without.encode, blocks))


@both
@pytest.mark.parametrize("text", [b"".join(MESSAGES["logs"][:10]), MESSAGES["json"][0]])
def test_the_traced_costs_add_up_to_the_payload(coder, text):
    costs = kernel_of(coder).trace(text)
    assert len(costs) == len(text) + (not text.endswith(b"\n"))
    assert len(kernel_of(coder).encode(text)) == pytest.approx(sum(costs) / 8, abs=1.5)
