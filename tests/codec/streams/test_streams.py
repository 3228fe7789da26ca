"""Compressor and Decompressor, as the standard library's conventions have them."""

import array
import copy
import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

import bitrill
from bitrill._frames.reader import FrameReader
from bitrill._streams.compressor import compress_messages
from bitrill._streams.expander import Expander
from tests import samples
from tests.codec.streams.crashes import INNER, Log

LINES = samples.log_lines(2000)
LOG = b"".join(LINES)


def test_the_default_coder_is_mix():
    assert bitrill.compress(LINES[0]) == bitrill.compress(LINES[0], "mix")


def test_less_than_one_block_is_held_back():
    compressor, decompressor = bitrill.Compressor("lzw"), bitrill.Decompressor()
    assert compressor.compress(LOG[:65535]) == b""
    assert decompressor.decompress(compressor.compress(LOG[65535:65537])) == LOG[:65536]


def test_a_compressor_starts_another_stream_after_its_end():
    compressor = bitrill.Compressor("arith")
    assert compressor.flush(compressor.FLUSH_BLOCK) == b""
    for data in (b"one", b"", b"three"):
        assert compressor.compress(data) + compressor.flush() == bitrill.compress(data, "arith")


@pytest.mark.parametrize(
    "data",
    [bytearray(LOG), memoryview(LOG)[::2], array.array("I", range(40_000)), memoryview(b"")],
    ids=["bytearray", "strided", "wide-items", "empty"],
)
def test_any_buffer_will_do(data):
    assert bitrill.decompress(bytearray(bitrill.compress(data, "lzw"))) == bytes(data)


def test_the_callers_buffer_is_free_once_the_call_returns():
    compressor, decompressor = bitrill.Compressor("fgk"), bitrill.Decompressor()
    buffer = bytearray(b"first")
    compressor.compress(buffer)
    buffer[:] = compressor.flush()
    assert decompressor.decompress(buffer, 1) == b"f"
    buffer.clear()
    assert decompressor.decompress(b"") == b"irst"


def test_text_is_refused_and_the_stream_goes_on():
    compressor = bitrill.Compressor()
    with pytest.raises(TypeError, match="bytes-like"):
        compressor.compress("text")
    with pytest.raises(ValueError, match="mode must be"):
        compressor.compress(b"lost", 7)
    assert bitrill.decompress(compressor.compress(b"kept") + compressor.flush()) == b"kept"


@pytest.mark.parametrize(
    ("coder", "options", "words"),
    [
        ("viter", {}, "did you mean 'vitter'"),
        ("zstd", {}, "choose from mix, mix-max"),
        ("lzw", {"maxbits": 12}, "did you mean 'max_bits'"),
        ("lzw", {"max_bits": 17}, "from 9 to 16, not 17"),
        ("lzw", {"max_bits": 12.5}, "from 9 to 16"),
        ("lzw", {"when_full": "frieze"}, "did you mean 'freeze'"),
        ("mix", {"memory": "1k"}, "from 256 KiB to 256 MiB"),
        ("mix", {"memory": "lots"}, "not a size"),
        ("fgk", {"memory": 1}, "has no options"),
        ("fgk", {"check": "blocks"}, "did you mean 'block'"),
        ("fgk", {"frame_size": 0}, "positive integer"),
        ("rle", {"codebook": "logs"}, "takes no codebook"),
        ("fgk", {"format": "Z"}, "always coded with lzw"),
        ("lzw", {"format": "Z", "check": "block"}, "no checksum"),
        ("lzw", {"format": "gz"}, "unknown format"),
    ],
)
def test_a_bad_setting_is_named(coder, options, words):
    with pytest.raises(bitrill.OptionError, match=words):
        bitrill.Compressor(coder, **options)


def test_settings_may_be_spelt_as_people_type_them():
    assert bitrill.compress(b"a", " Mix_Max", memory="1.5m") == bitrill.compress(
        b"a", "mix-max", memory=1 << 20
    )
    assert bitrill.compress(b"a", "LZW", **{"Max-Bits": "12", "when_full": "Reset"}) == (
        bitrill.compress(b"a", "lzw", max_bits=12, when_full="reset")
    )


def test_a_decompressor_handles_one_stream():
    decompressor = bitrill.Decompressor()
    assert (decompressor.eof, decompressor.needs_input) == (False, True)
    assert decompressor.decompress(bitrill.compress(b"hello") + b"rest", 0) == b""
    assert decompressor.decompress(b"", 4) == b"hell"
    assert (decompressor.eof, decompressor.needs_input) == (False, False)
    assert decompressor.unused_data == b""
    assert decompressor.decompress(b"", 1) == b"o"
    assert (decompressor.eof, decompressor.needs_input) == (True, False)
    assert decompressor.unused_data == b"rest"
    with pytest.raises(EOFError):
        decompressor.decompress(b"")


def test_after_a_data_error_a_decompressor_stays_failed():
    packed = bitrill.compress(b"hello")
    decompressor = bitrill.Decompressor()
    with pytest.raises(bitrill.ChecksumError):
        decompressor.decompress(packed[:-1] + b"\0")
    with pytest.raises(bitrill.ChecksumError):
        decompressor.decompress(packed)


@pytest.mark.parametrize("format", ["rill", "Z"])
def test_max_output_bounds_the_total(format):
    packed = bitrill.compress(LOG, "lzw", format=format)
    assert bitrill.decompress(packed, max_output=len(LOG)) == LOG
    with pytest.raises(bitrill.LimitError, match="max_output"):
        bitrill.decompress(packed, max_output=len(LOG) - 1)


@pytest.mark.parametrize("format", ["rill", "Z"])
def test_a_bomb_costs_bounded_memory(format):
    packed = bitrill.compress(bytes(30_000_000), "lzw", format=format)
    tracemalloc.start()
    try:
        assert bitrill.Decompressor().decompress(packed, 10) == bytes(10)
        with pytest.raises(bitrill.LimitError):
            bitrill.decompress(packed, max_output=100_000)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_a_z_file_is_neither_flushed_nor_continued():
    compressor = bitrill.Compressor(format="z")
    with pytest.raises(bitrill.OptionError, match="cannot be flushed"):
        compressor.compress(b"a", compressor.FLUSH_BLOCK)
    assert bitrill.decompress(compressor.compress(b"b") + compressor.flush()) == b"b"
    with pytest.raises(bitrill.OptionError, match="cannot continue"):
        compressor.compress(b"c")


def test_threads_take_turns_on_one_compressor():
    compressor = bitrill.Compressor("lzw")
    with ThreadPoolExecutor(4) as pool:
        packed = list(pool.map(compressor.compress, LINES[:500]))
    data = bitrill.decompress(b"".join(packed) + compressor.flush())
    assert sorted(data.splitlines(keepends=True)) == sorted(LINES[:500])


def test_the_library_loads_none_of_the_services_dependencies():
    script = "import sys, bitrill; bitrill.compress(b'a'); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "bitrill" in loaded
    assert not loaded & {"grpc", "google.protobuf", "click", "rich", "sqlalchemy", "asyncio"}


@pytest.mark.parametrize("kind", [bitrill.Compressor, bitrill.Decompressor])
@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_a_running_model_cannot_be_copied(kind, duplicate):
    with pytest.raises(TypeError, match="cannot copy or pickle"):
        duplicate(kind())


def test_a_call_from_inside_a_call_is_refused():
    class Finder:
        def find(self, prefix):
            return decompressor.decompress(b"")

    decompressor = bitrill.Decompressor(codebooks=Finder())
    with pytest.raises(RuntimeError, match="reentrant"):
        decompressor.decompress(
            bitrill.compress(b"a", codebook=bitrill.Codebook.train("a", [b"a"]))
        )


@pytest.mark.parametrize("cut", [0, 3], ids=["whole", "with-a-part"])
def test_idle_ends_hold_only_their_models(cut):
    packet = bitrill.Compressor("rle").compress(LOG, bitrill.Compressor.FLUSH_BLOCK)
    tracemalloc.start()
    try:
        compressor, decompressor = bitrill.Compressor("rle"), bitrill.Decompressor()
        compressor.compress(LOG[:60_000])
        compressor.compress(LOG, compressor.FLUSH_BLOCK)
        decompressor.decompress(packet[:9])
        decompressor.decompress(packet[9:] + b"\x20ab"[:cut])
        assert tracemalloc.get_traced_memory()[0] < 4096
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("max_output", [0, len(LINES[0]) + 5])
def test_max_output_bounds_flushed_messages(max_output):
    decompressor = bitrill.Decompressor(max_output=max_output)
    with pytest.raises(bitrill.LimitError):
        list(map(decompressor.decompress, Log(LINES[:2]).packets))


def test_max_length_bounds_a_flushed_message():
    decompressor, log = bitrill.Decompressor(), Log(LINES[:3])
    for line, packet in zip(log.messages, log.packets, strict=True):
        assert decompressor.decompress(packet, 5) == line[:5]
        assert decompressor.decompress(b"") == line[5:]


@pytest.mark.parametrize("settings", [{}, {"check": "block"}, {"frame_size": 9000}], ids=str)
def test_batches_give_what_single_calls_do(settings):
    log = Log([*LINES[:900], b"", INNER, LOG, b"\xb1", *LINES[900:]], "huffman", **settings)
    assert compress_messages(bitrill.Compressor("huffman", **settings), log.messages) == log.packets
    expander, outputs = Expander(), []
    while len(outputs) < len(log.packets):
        waiting = log.packets[len(outputs) : len(outputs) + 200]
        outputs += expander.expand_lone_blocks(waiting, 5000) or [expander.expand(waiting[0])]
    assert outputs == log.messages
    expander.expand(log.packed[len(log.torn) :])
    expander.finish()
    assert expander.scanner.offset == len(log.packed)


def test_a_batch_stops_at_max_output():
    expander, log = Expander(max_output=len(b"".join(LINES[:5])) - 1), Log(LINES[:9], "rle")
    expander.expand(log.packets[0])
    assert expander.expand_lone_blocks(log.packets[1:], 9999) == LINES[1:4]
    with pytest.raises(bitrill.LimitError):
        expander.expand(log.packets[4])


def test_threads_take_turns_with_flushed_messages():
    compressor = bitrill.Compressor("codebook", codebook="logs")  # its blocks decode in any order
    messages = [LOG[at : at + 4000] for at in range(0, 60_000, 4000)]
    start = compressor.compress(b"start", compressor.FLUSH_BLOCK)
    decompressor = bitrill.Decompressor()
    decompressor.decompress(start)
    with ThreadPoolExecutor(4) as pool:
        packets = list(pool.map(compressor.compress, messages, [compressor.FLUSH_BLOCK] * 15))
        assert list(pool.map(decompressor.decompress, packets)) == messages


def test_a_signal_handler_s_error_comes_at_once_though_output_waits(monkeypatch):
    def time_out(*_):
        raise TimeoutError

    monkeypatch.setattr(FrameReader, "verify", time_out)
    with pytest.raises(TimeoutError):
        bitrill.Decompressor().decompress(bitrill.compress(LOG, "huffman", check="block"))


def test_expanding_at_once_holds_the_output_once():
    packed = bitrill.compress(bytes(8 << 20), "rle")
    tracemalloc.start()
    try:
        assert len(bitrill.decompress(packed)) == 8 << 20
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()
