"""What rill.h promises beyond the format: memory, misuse, and a library that links anywhere."""

import re
import subprocess
from ctypes import byref

import pytest

import bitrill
from tests import samples
from tests.golden import files
from tests.golden.recipes import TRAINED
from tests.native import core

HEADER = (core.ROOT / "codec/native/include/rill.h").read_text()
SMALL = 256 << 10
LINES = samples.log_lines(5)
BOOK = files.codebook(TRAINED)


@pytest.fixture(scope="module")
def book():
    return core.Codebook(BOOK.to_bytes())


def test_the_version_is_pythons():
    assert f'#define RILL_VERSION "{bitrill.__version__}"' in HEADER


def test_a_header_says_what_it_needs_and_the_caller_may_go_on(book):
    stream = bitrill.compress(LINES[0], "mix", memory=2 * SMALL, codebook=BOOK)
    offers, seen = [], []

    def next_offer(needs):
        seen.append((needs.coder, needs.memory, needs.codebook.decode()))
        return offers.pop()()

    decoder = core.Decoder(next_offer)
    for offer, error in [
        (lambda: core.Model("mix", 2 * SMALL, book, short_by=1), bitrill.LimitError),
        (lambda: core.Model("mix", SMALL, book), bitrill.OptionError),
        (lambda: core.Model("mix-max", 2 * SMALL, book), bitrill.OptionError),
        (lambda: core.Model("mix", 2 * SMALL), bitrill.UnknownCodebookError),
    ]:
        offers.append(offer)
        with pytest.raises(error):
            decoder.feed(stream)
        stream = b""
    offers.append(lambda: core.Model("mix", 2 * SMALL, book))
    decoder.feed(b"")
    decoder.finish()
    assert (decoder.delivered, decoder.verified) == (LINES[0], len(LINES[0]))
    assert seen == [(1, 2 * SMALL, BOOK.id[:8])] * 5


def test_a_primed_model_is_refused_for_a_frame_without_a_codebook(book):
    decoder = core.Decoder(lambda needs: core.Model("mix", SMALL, book))
    with pytest.raises(bitrill.OptionError, match="no codebook"):
        decoder.feed(bitrill.compress(b"hello", memory=SMALL))


@pytest.mark.parametrize("message", [LINES[0], LINES[0][:-1], samples.noise(40)])
def test_a_block_needs_just_its_own_room(message):
    stream = bitrill.compress(message, memory=SMALL)
    exact, short = (
        core.Decoder(lambda _: core.Model("mix", SMALL), room=len(message) - n) for n in (0, 1)
    )
    exact.feed(stream)
    assert exact.delivered == message
    for _ in range(2):
        with pytest.raises(bitrill.LimitError):
            short.feed(stream)
    assert (short.delivered, short.offset) == (b"", 8)


@pytest.mark.parametrize("data", [b"".join(samples.log_lines(900)), samples.noise(70_000)], ids=len)
def test_small_blocks_need_only_small_buffers(data):
    block_size = 2048
    stream = bitrill.compress(data, "mix-fast", memory="16k", block_size=block_size, check="block")
    decoder = core.Decoder(lambda _: core.Model("mix-fast", 16 << 10), live=False, room=block_size)
    fed = 0
    while fed < len(stream):
        end = decoder.offset + block_size + 32  # all that the input buffer holds
        assert end > fed, "the input buffer is full, and the decoder takes nothing"
        decoder.feed(stream[fed:end])
        fed = end
    decoder.finish()
    assert decoder.delivered == data


def test_an_encoder_loses_nothing_to_an_error():
    encoder = core.Encoder(core.Model("mix", SMALL))
    with pytest.raises(bitrill.LimitError):
        encoder.compress(LINES[0], 2, room=core.bound(len(LINES[0])) - 1)
    with pytest.raises(bitrill.OptionError):
        encoder.compress(LINES[0], 3)
    assert encoder.compress(LINES[0], 2) == bitrill.compress(LINES[0], memory=SMALL)


@pytest.mark.parametrize("copies", [0, 1, 2])
def test_a_model_serves_streams_and_records_in_turn(book, copies):
    model, codec = core.Model("mix", 0, book), bitrill.RecordCodec(BOOK)
    for _ in range(copies):
        model = model.copy()
    for line in LINES:
        record = core.compress_record(model, 0, line)
        assert record == codec.compress(line)
        with pytest.raises(bitrill.LimitError):
            core.expand_record(model, 0, record, room=len(line) - 1)
        assert core.expand_record(model, 0, record) == line
        assert core.Encoder(model).compress(line, 2) == bitrill.compress(line, codebook=BOOK)


def test_misuse_is_named(book):
    used, small = core.Model("mix", SMALL), core.Model("mix", SMALL, book)
    core.Encoder(used).compress(b"hello", 1)
    for misuse, cause in [
        (lambda: core.coder_id("huffman"), "unknown coder"),
        (lambda: core.Model(4), "no such coder"),
        (lambda: core.Model("mix", SMALL - 1), "memory must be"),
        (used.copy, "cannot be copied"),
        (lambda: core.Encoder(None), "needs a model"),
        (lambda: core.Encoder(used, core.BARE), "only flag"),
        (lambda: core.call("decoder_set_model", byref(core.Decoder(None)), used), "no frame"),
        (lambda: core.compress_record(used, 0, b"x"), "with a codebook"),
        (lambda: core.compress_record(small, 0, b"x"), "default memory"),
        (lambda: core.expand_record(None, core.BARE, b"x"), "with a codebook"),
        (lambda: core.expand_record(None, core.CHECK_BLOCKS, b"x"), "only flags"),
    ]:
        with pytest.raises(bitrill.OptionError, match=cause):
            misuse()
    with pytest.raises(bitrill.UnknownCodebookError):
        core.Codebook("cobol")


def test_the_library_exports_the_header_and_imports_only_memcpy_and_kin():
    def symbols(*options):
        listing = subprocess.check_output(["nm", "-P", *options], cwd=core.BUILD, text=True)
        return {tuple(line.split()[:2]) for line in listing.splitlines() if " " in line}

    core.library()
    if not (core.BUILD / "librill.so").exists():
        pytest.skip("reads ELF")
    declared = set(re.findall(r"(?m)^RILL_API[^(]*?(\w+)\(", HEADER))
    assert {name for name, _ in symbols("-D", "--defined-only", "librill.so")} == declared
    defined = {name for name, _ in symbols("-g", "--defined-only", "librill.a")}
    assert all(name.startswith("rill_") for name in defined)
    imported = {name for name, _ in symbols("-u", "librill.a")} - defined
    allowed = r"(__)?mem(cpy|move|set|cmp)(_chk)?|bcmp|__stack_chk_\w+|_GLOBAL_OFFSET_TABLE_"
    assert [name for name in imported if not re.fullmatch(allowed, name)] == []
