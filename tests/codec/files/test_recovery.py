import io
import os
import tracemalloc

import pytest

import bitrill
from bitrill._files.recovery import recover
from tests import samples
from tests.codec.streams.crashes import INNER, LINES, Log, appended, chunks, recovered

NEW = Log(LINES[20:26], "lzw")
MESSAGES = [b"hi\n", LINES[0], samples.noise(40), LINES[1]]


@pytest.mark.parametrize(
    "old",
    [Log(MESSAGES), Log(MESSAGES, "huffman", frame_size=60), Log(MESSAGES, "fgk", check="block")],
    ids=["mix", "frames", "checked"],
)
@pytest.mark.parametrize(
    ("after", "data"),
    [(b"", b""), (bytes(200), b""), (NEW.packed, NEW.data), (NEW.torn, NEW.data)],
    ids=["nothing", "zeros", "stream", "torn"],
)
def test_every_whole_block_of_a_torn_frame_is_given(old, after, data):
    for cut in range(4, len(old.packed)):
        got, losses = recovered(old.packed[:cut] + after)
        # A zero may be the very byte that is missing, or the one that a whole block ends in.
        is_unclear = after[:1] == b"\0" and 0 in old.packed[cut - 1 : cut + 1]
        cuts = (cut - 1, cut, cut + 1) if is_unclear else (cut,)
        assert got in {old.whole_before(each) + data for each in cuts}
        assert losses or bitrill.decompress(old.packed[:cut] + after) == got


@pytest.mark.parametrize("coder", ["mix", "arith", "gamma"])
@pytest.mark.parametrize("junk", [b"", b"\xff" * 99, b"Killed\n", b"Traceback (most recent)\n"])
def test_without_block_checksums_every_whole_block_is_kept_as_unverified(coder, junk):
    old = Log([*[b"GET /healthz 200\n"] * 20, LINES[0], b"\xff" * 70], coder)
    for cut in range(old.ends[0], len(old.torn), 2):
        got, losses = recovered(old.torn[:cut] + junk)
        assert got.startswith(old.whole_before(cut))
        assert junk or got == old.whole_before(cut)
        assert losses[0].kind == "unverified"
        assert bitrill.decompress(appended(old.torn[:cut] + junk, b"")) == got


def test_an_append_warns_of_the_blocks_that_it_closes_unverified(caplog):
    appended(Log(LINES[:3], check="block").torn)
    assert not caplog.text
    appended(Log(LINES[:3]).torn)
    assert "unverified" in caplog.text


def test_losses_say_where_and_why(caplog):
    old = Log(LINES[:3])
    cut = old.ends[1] + 4
    _, losses = recovered(old.packed[:cut] + NEW.packed + b"junk")
    end = cut + len(NEW.packed)
    assert list(map(str, losses)) == [
        f"could not verify bytes 8 to {old.ends[1]}: the frame is torn",
        f"skipped bytes {old.ends[1]} to {cut}: the frame is torn",
        f"skipped bytes {end} to {end + 4}: no frame starts there",
    ]
    assert [loss.kind for loss in losses] == ["unverified", "skipped", "skipped"]
    assert all(str(loss) in caplog.text for loss in losses)


@pytest.mark.parametrize("coder", ["mix", "huffman"])
def test_sound_frames_around_damage_are_given_and_nothing_wrong(coder):
    middle = Log(LINES[:3], coder)
    for at in range(len(middle.packed)):
        damaged = bytearray(middle.packed)
        damaged[at] ^= 1 << at % 8
        got, losses = recovered(NEW.packed + damaged + NEW.packed)
        assert got.startswith(NEW.data)
        assert got.endswith(NEW.data)
        between = got[len(NEW.data) : -len(NEW.data)]
        assert middle.data.startswith(between) or losses[0].kind == "unverified"
        assert losses or between == middle.data


def test_a_long_frame_is_given_up_to_the_checkpoint_before_its_damage():
    data = b"".join(samples.log_lines(3000))
    packed = bytearray(bitrill.compress(data, "huffman"))
    packed[-20_000] ^= 1
    got, (loss,) = recovered(packed + NEW.packed)
    assert got == data[: 2 << 16] + NEW.data
    assert (loss.kind, loss.end) == ("skipped", len(packed))


def test_a_sound_stream_inside_a_torn_stored_block_is_found():
    torn = bitrill.compress(samples.noise(60_000), "rle")[:30_000]
    assert recovered(torn + NEW.packed * 2)[0] == NEW.data * 2


def test_frames_that_are_data_stay_data():
    log = Log([LINES[0], INNER + INNER[:20], INNER[20:], LINES[1], INNER])
    assert recovered(log.packed) == (log.data, [])
    for end in log.ends:
        assert recovered(log.packed[:end])[0] == log.whole_before(end)
        assert recovered(log.packed[:end] + NEW.packed)[0] == log.whole_before(end) + NEW.data


def test_a_frame_that_cannot_be_opened_is_skipped(log_codebook):
    packed = bitrill.compress(b"lost", "lzw", codebook=log_codebook) + NEW.packed
    got, (loss,) = recovered(packed)
    assert got == NEW.data
    assert "missing codebook" in loss.reason
    assert recovered(packed, codebooks=log_codebook) == (b"lost" + NEW.data, [])


def test_it_works_on_a_pipe_and_in_text_mode():
    old = Log(LINES[:3])
    read_end, write_end = os.pipe()
    os.write(write_end, b"junk" + old.torn + NEW.packed)
    os.close(write_end)
    with open(read_end, "rb") as pipe, bitrill.open(pipe, "rt", recover=True) as file:
        assert file.read() == (old.data + NEW.data).decode()
        assert len(file.buffer.losses) == 2


def test_seeking_back_lists_no_loss_twice():
    with bitrill.open(io.BytesIO(Log(LINES[:3]).torn), recover=True) as file:
        first = file.read()
        file.seek(0)
        assert (file.read(), len(file.losses)) == (first, 1)


def test_limits_and_other_formats_are_still_errors():
    with pytest.raises(bitrill.LimitError):
        recovered(NEW.torn, max_output=10)
    with pytest.raises(bitrill.UnknownFormatError, match="gzip"):
        recovered(b"\x1f\x8b and so on")
    with pytest.raises(bitrill.TruncatedError, match="empty"):
        recovered(b"")


def test_a_z_file_cannot_be_verified():
    got, (loss,) = recovered(bitrill.compress(NEW.data, format="Z"))
    assert (got, loss.kind) == (NEW.data, "unverified")


def test_memory_is_bounded():
    packed = bitrill.compress(samples.noise(4 << 20), "rle")
    pieces = chunks(packed + bytes(4 << 20) + packed[:-9], 1 << 16)
    tracemalloc.start()
    try:
        assert sum(map(len, recover(pieces, id))) == 8 << 20
        assert tracemalloc.get_traced_memory()[1] < 2 << 20
    finally:
        tracemalloc.stop()
