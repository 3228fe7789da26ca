"""Every rule of the format that stands in both C and Python gives the same bytes or error."""

import random
import zlib
from functools import cache
from hashlib import sha256

import pytest

import bitrill
from bitrill._codebooks.builtin import builtin_codebooks
from bitrill._codebooks.codebook import assemble
from bitrill._coders.table import CODERS, coder_named
from bitrill._frames.pieces import end_marker
from bitrill._frames.varint import encode_varint
from tests import samples
from tests.blocks import stored_block
from tests.golden import files
from tests.golden.inputs import messages_of
from tests.golden.recipes import TRAINED
from tests.native import core, golden, twins
from tests.native.golden import least_memory
from tests.native.twins import mutations

every_mixer = pytest.mark.parametrize("coder", golden.MIXERS)
QUICKEST = "mix-fast"
LINES = samples.log_lines(40)
BOOK = files.codebook(TRAINED)


def flushed(messages, coder=QUICKEST, **settings):
    """The packets of a stream. Its end is the last."""
    writer = bitrill.Compressor(coder, memory=least_memory(coder), **settings)
    return [*(writer.compress(message, writer.FLUSH_BLOCK) for message in messages), writer.flush()]


@cache
def streams():
    messages = [LINES[0], samples.noise(9), LINES[1], b"x", LINES[2] + samples.noise(70, seed=1)]
    choices = [{}, {"check": "block"}, {"frame_size": 90}, {"codebook": BOOK}, {"codebook": "csv"}]
    made = [b"".join(flushed(messages[:4] if s else messages, **s)) for s in choices]
    return [*made, b"".join(flushed([]) + flushed([b"again"]))]


@pytest.mark.parametrize(
    ("recipe", "sample"),
    [  # `make test-native` runs the long ones and the largest models too
        pytest.param(recipe, sample, id=str(recipe))
        for recipe, sample in golden.samples()
        if "bytes" in sample and recipe.settings.get("memory", 0) <= 64 << 20
    ],
)
def test_golden_samples(recipe, sample):
    settings, flags = recipe.settings, golden.flags_of(recipe.settings)
    model = twins.model(recipe.coder, settings.get("memory", 0), settings.get("codebook"))
    if recipe.kind == "record":
        assert core.compress_record(model, flags, recipe.data()) == sample["bytes"]
        data = core.expand_record(model, flags, sample["bytes"])
    else:
        encoder, (*early, last) = core.Encoder(model, flags), messages_of(recipe.input)
        packets = [encoder.compress(message, 1) for message in early]
        assert b"".join(packets) + encoder.compress(last, 2) == sample["bytes"]
        decoder = core.Decoder(lambda needs: model)
        decoder.feed(sample["bytes"])
        decoder.finish()
        data = decoder.delivered
    assert sha256(data).hexdigest() == sample["data_sha256"]


@pytest.mark.parametrize(
    ("kind", "data"),
    [pytest.param(kind, data, id=f"{kind}: {why}") for kind, why, data in golden.damaged(QUICKEST)],
)
def test_golden_damage(kind, data):
    read = {"stream": twins.stream, "record": twins.record, "codebook": twins.codebook}[kind]
    assert read(data).error


@pytest.mark.parametrize("seed", range(12))
def test_any_calls_write_the_same_stream(seed):
    rng = random.Random(seed)
    coder = QUICKEST if seed >= len(golden.MIXERS) else golden.MIXERS[seed]
    sizes = [0, 1, 23, 64, 700] + [30_000, 65_535, 65_536, 131_073] * (coder == QUICKEST)
    text = b"".join(samples.log_lines(2500, seed)) + samples.noise(140_000, seed)
    book, check = rng.choice([None, TRAINED, "json"]), rng.choice(["checkpoint", "block"])
    memory, frame_size = least_memory(coder) * 3, rng.choice([None, 1, 724, 65_536])
    python = bitrill.Compressor(
        coder,
        codebook=BOOK if book == TRAINED else book,
        memory=memory,
        check=check,
        frame_size=frame_size,
    )
    flags = golden.flags_of({"check": check})
    c = core.Encoder(twins.model(coder, memory, book), flags, frame_size or 0)
    data = packed = b""
    for mode in [*rng.choices(range(3), [3, 5, 1], k=14), python.FLUSH_FRAME]:
        size = rng.choice(sizes)
        piece = text[(start := rng.randrange(len(text) - size)) : start + size]
        packet = python.compress(piece, mode)
        assert c.compress(piece, mode) == packet
        data, packed = data + piece, packed + packet
    assert twins.stream(packed, step=rng.choice([7, 5000])) == (data, None)


def test_blocks_of_every_short_size_get_the_same_markers():
    messages = [samples.noise(size, size) * 3 for size in range(1, 70) for _ in range(3)]
    messages += [line[:size] for line in LINES[:8] for size in range(1, 60, 3)]
    encoder = core.Encoder(twins.model(QUICKEST, least_memory(QUICKEST)))
    packets = [*(encoder.compress(message, 1) for message in messages), encoder.compress(b"", 2)]
    assert packets == flushed(messages)
    assert twins.stream(b"".join(packets), step=1) == (b"".join(messages), None)


def test_every_truncation_of_a_stream():
    for stream in streams():
        for size in range(len(stream)):
            twins.stream(stream[:size])


def test_every_value_of_every_header_byte():
    stream = b"".join(flushed([b"x"], codebook="all"))
    for at in range(10):
        for value in range(256):
            twins.stream(stream[:at] + bytes([value]) + stream[at + 1 :])


def test_mutated_streams():
    errors = {twins.stream(data).error for s in streams() for data in mutations(s, 150)}
    assert len(errors) >= 8


@pytest.mark.parametrize("live", [False, True])
def test_a_new_stream_after_a_torn_one(live):
    packets = flushed([*LINES[:2], samples.noise(30), b"\xb1RI", LINES[3]])
    torn, new = b"".join(packets), flushed(LINES[4:6])
    for size in range(len(torn)):
        for appended in b"".join(new), b"".join(new[:-1]), new[0][:5]:
            for step in None, 1:
                twins.stream(torn[:size] + appended, step=step, live=live)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("check", ["checkpoint", "block"])
def test_messages_that_hold_a_magic(check, live):
    frame = bitrill.compress(samples.noise(20), QUICKEST)
    messages = [frame, b"\xb1", b"RIL", b"\x07\xb1R", LINES[0], b"\xb1RI", frame[:6], LINES[1]]
    stream = b"".join(flushed(messages, check=check))
    for step in 1, 2, 5, None:
        assert twins.stream(stream, step=step, live=live) == (b"".join(messages), None)
        for size in range(len(stream)):
            twins.stream(stream[:size], step=step, live=live)


@pytest.mark.parametrize("size", [65_535, 65_536, 65_537])
def test_the_checkpoint_interval(size):
    header, data = flushed([])[0][:-6], bytes(size)
    blocks = stored_block(data[:9]) + stored_block(data[9:])
    outcome = twins.stream(header + blocks + end_marker(size, zlib.crc32(data), more=False))
    assert outcome.error == (bitrill.CorruptDataError if size > 65_536 else None)


def test_the_output_limit():
    for stream in streams():
        size = len(twins.stream(stream).data)
        assert twins.stream(stream, max_output=size).error is None
        assert twins.stream(stream, max_output=size - 1).error is bitrill.LimitError


def test_every_classic_coder_is_refused_by_name():
    for coder in golden.CLASSIC.values():
        with pytest.raises(bitrill.UnknownCoderError, match="classic coder"):
            core.Decoder(None).feed(bitrill.compress(b"hello", coder.name))
    with pytest.raises(bitrill.UnknownFormatError, match=r"\.Z file"):
        core.Decoder(None).feed(bitrill.compress(b"hello", format="Z"))


@pytest.mark.parametrize("flags", [0, core.BARE, core.CHECKSUM, core.BARE | core.CHECKSUM])
@pytest.mark.parametrize("book", [TRAINED, "logs"])
def test_records_of_every_form(book, flags):
    codec, model = twins.record_codec(QUICKEST, book, flags), twins.model(QUICKEST, 0, book)
    text = b"".join(samples.log_lines(1200))
    messages = [b"", b"a", *LINES, text[:65_536], text[:65_537], samples.noise(65_537)]
    messages += [bytes([value]) * 40 for value in range(256)]
    for message in messages:
        record = codec.compress(message)
        assert core.compress_record(model, flags, message) == record
        assert core.expand_record(model, flags, record, room=len(message)) == message


@pytest.mark.parametrize(
    ("coder", "memory"), [("mix-fast", 16 << 10), ("mix-fast", 1 << 20), ("mix", 256 << 10)]
)
def test_bare_records_with_any_memory(coder, memory):
    flags = core.BARE | core.CHECKSUM
    codec = twins.record_codec(coder, TRAINED, flags, memory)
    model = twins.model(coder, memory, TRAINED)
    for message in b"", *LINES, b"".join(samples.log_lines(1200))[:65_537]:
        record = codec.compress(message)
        assert core.compress_record(model, flags, message) == record
        assert core.expand_record(model, flags, record, room=len(message)) == message
        assert codec.decompress(record) == message


def test_bare_records_whose_payload_needs_an_escape():
    codec, model = twins.record_codec(QUICKEST, "all", core.BARE), twins.model(QUICKEST, 0, "all")
    for payload in [b"", *(bytes([first, n]) for first in range(0xA4, 0xA9) for n in range(9))]:
        outcome = twins.record(b"\xa6" + payload, QUICKEST, "all", core.BARE)
        if outcome.data:
            assert core.compress_record(model, core.BARE, outcome.data) == codec.compress(
                outcome.data
            )


@pytest.mark.parametrize("flags", [0, core.BARE, core.CHECKSUM, core.BARE | core.CHECKSUM])
def test_damaged_records(flags):
    codec = twins.record_codec(QUICKEST, TRAINED, flags)
    coded = codec.compress(messages_of("line")[0])
    head = b"\xa5" if flags & core.BARE else bytes([coded[0] | 0x80]) + coded[1:5]
    crc = zlib.crc32(b"long").to_bytes(4, "little") * bool(flags & core.CHECKSUM)
    long = [head + bitrill.compress(b"long", QUICKEST, codebook=b) + crc for b in (BOOK, "c", None)]
    for record in coded, codec.compress(samples.noise(6)), *long:
        cut = [record[:size] for size in range(len(record) + 1)]
        for data in cut + mutations(record, 40):
            twins.record(data, QUICKEST, TRAINED, flags)
    assert twins.record(coded + bytes(65_536), QUICKEST, TRAINED, flags).error


def test_every_tag():
    for tag in range(256):
        if tag & 0x1F != coder_named("mix-max").wire_id:  # whose model takes 64 MiB
            twins.record(bytes([tag, 7]) + b"a payload")


def test_codebook_files():
    small = assemble("a.b", [1] * 256, bytes([8] * 256), [b"one", b"three"]).to_bytes()
    sound = [small, BOOK.to_bytes(), *(book.to_bytes() for book in builtin_codebooks())]
    sound += [
        assemble("n", [1] * 256, bytes([8] * 256), [bytes(n)]).to_bytes() for n in range(1, 66)
    ]
    assert not any(twins.codebook(data).error for data in sound)

    body = small[:-4]
    names = ["", "-a", "a b", "AUTO", "auto2", "deadbee", "deadBEEF", "deadbeeg", "é", "a\n", "a\0"]
    names += ["n" * 64, "n" * 65, "n" * 128, *(f"a{chr(c)}" for c in range(128))]
    bodies = [body[:5] + bytes([len(n.encode())]) + n.encode() + body[9:] for n in names]
    for count in 2**54 - 255, 2**54 - 254, 2**63 - 1:
        bodies.append(body[:9] + encode_varint(count) + body[10:])
    bodies += [body[:size] for size in range(len(body))] + mutations(body, 600)
    for data in bodies:
        twins.codebook(data)
        twins.codebook(data + zlib.crc32(data).to_bytes(4, "little"))


def test_builtin_codebooks_by_name_and_as_files():
    for book in builtin_codebooks():
        assert core.Codebook(book.name).id.decode() == book.id
        model = core.Model(QUICKEST, 0, core.Codebook(book.to_bytes()))
        assert core.Encoder(model).compress(b"", 2) == bitrill.compress(
            b"", QUICKEST, codebook=book
        )


@every_mixer
def test_the_memory_option(coder):
    (option,) = coder_named(coder).options
    size_of, wire_id = core.library().rill_model_size, core.coder_id(coder)
    overhead = size_of(wire_id, core.c_size_t(0)) - option.default
    assert 0 < overhead < 4096
    for memory in [size + step for size in option.values for step in (-1, 0, 1)]:
        expected = twins.attempt(lambda memory=memory: option.parse(memory) + overhead).data
        assert size_of(wire_id, core.c_size_t(memory)) == (expected or 0)


def test_coder_ids_and_error_classes():
    in_c = {n for n in range(256) if core.library().rill_model_size(n, core.c_size_t(0))}
    assert in_c == {coder.wire_id for coder in CODERS} - set(golden.CLASSIC)
    classes = {getattr(bitrill, name) for name in bitrill.__all__ if name.endswith("Error")}
    classes.remove(bitrill.PurgedCodebookError)  # which only a registry raises
    assert {core.error_class(code) for code in range(len(classes))} == classes
