import random
import time
from contextlib import suppress

import grpc
import pytest

import bitrill
from bitrill_client import BusyError, DeadlineError, ResumeError, UnavailableError
from bitrill_client._transport.retry import Retry
from bitrill_proto._transport import BATCH_SIZE
from tests import samples
from tests.client.feeds import answers, cut, live

MIB = 1 << 20
LINES = samples.log_lines(3000)
TEXT = b"".join(LINES)


@pytest.fixture
def client(connect, proxy):
    return connect(proxy.address)


def at_random(chance, seed=0):
    """Always takes the last response too, so every break happens, however input was batched."""
    rng = random.Random(seed)
    return lambda response: rng.random() < chance or is_last(response)


def after(count):
    """The response with output that follows `count` others."""
    outputs = iter(range(10**9))
    return lambda response: any(response.outputs) and next(outputs) >= count


def is_last(response):
    return response.HasField("totals")


def test_compress_still_gives_one_decodable_item_for_each_message(client, proxy):
    chunks = [*LINES, TEXT * 6, b"", *LINES[:10], samples.noise(3 * BATCH_SIZE)]
    proxy.break_when(at_random(0.3), times=4)
    *packed, end = client.compress(chunks, "lzw")
    assert proxy.breaks == 4
    reader = bitrill.Decompressor()
    assert [reader.decompress(item) for item in packed] == chunks
    assert not reader.eof
    assert reader.decompress(end) == b""
    assert reader.eof


@pytest.mark.parametrize("frame_size", [None, 100_000])
@pytest.mark.parametrize("chunk_size", [77, 100_001])
def test_bulk_compress_sends_again_what_the_server_held_back(client, proxy, chunk_size, frame_size):
    chunks = cut(TEXT * 8, chunk_size)
    proxy.break_when(at_random(0.3), times=4)
    packed = b"".join(client.compress(chunks, "huffman", bulk=True, frame_size=frame_size))
    assert proxy.breaks == 4
    assert bitrill.decompress(packed) == TEXT * 8


@pytest.mark.parametrize("bulk", [False, True])
@pytest.mark.parametrize("chunks", [[], LINES[:3], [TEXT]], ids=["none", "short", "long"])
def test_a_break_between_the_finish_and_its_answer(client, proxy, chunks, bulk):
    proxy.break_when(is_last, times=2)
    packed = list(client.compress(chunks, "lzw", bulk=bulk))
    assert bulk or len(packed) == len(chunks) + 1
    proxy.break_when(is_last, times=2)
    assert b"".join(client.expand(packed)) == b"".join(chunks)
    assert proxy.breaks == 4


@pytest.mark.parametrize("code", ["INTERNAL", "CANCELLED", "UNKNOWN"])
def test_a_proxys_other_words_for_a_lost_server(client, proxy, code):
    proxy.break_when(after(1), code=grpc.StatusCode[code])
    assert bitrill.decompress(b"".join(client.compress(LINES, "lzw"))) == TEXT
    assert proxy.breaks == 1


@pytest.mark.parametrize("auto", [False, True])
def test_a_resumed_stream_keeps_its_codebook_though_it_is_retired(client, proxy, name, auto):
    # Bytes that no other class suits, so that `auto` picks this one.
    marks = random.Random(name).randbytes(6)
    messages = [marks * 20] * 4
    book = bitrill.Codebook.train(name, messages, sample_size=0)
    client.codebooks.put(book)
    choice = "auto" if auto else name
    with live(lambda chunks: client.compress(chunks, "codebook", codebook=choice)) as (put, stream):
        packed = answers(put, stream, messages[:2])
        client.codebooks.train(name, LINES[:9])
        client.codebooks.retire(book)
        proxy.break_when(after(0))
        packed += answers(put, stream, [*messages[2:], None])
    assert proxy.breaks == 1
    assert bitrill.decompress(b"".join(packed), codebooks=[book]) == b"".join(messages)


def test_unix_z_starts_over_only_before_its_first_output(client, proxy):
    proxy.break_when(after(0))
    assert bitrill.decompress(b"".join(client.compress(LINES, format="Z"))) == TEXT
    proxy.break_when(after(1))
    with pytest.raises(ResumeError, match=r"\.Z format has no frames"):
        list(client.compress(cut(TEXT * 4, 100_000), format="Z"))


@pytest.mark.parametrize("chunk_size", [61, 70_000, 10 * MIB])
@pytest.mark.parametrize(
    "options", [{}, {"frame_size": 100_000}, {"format": "Z"}], ids=["one", "many", "Z"]
)
def test_expand_delivers_each_byte_once(client, proxy, options, chunk_size):
    data = TEXT + bytes(5 * MIB) + TEXT * 3
    packed = bitrill.compress(data, "lzw", **options)
    proxy.break_when(at_random(0.3, seed=chunk_size), times=4)
    assert b"".join(client.expand(cut(packed, chunk_size), max_output=len(data))) == data
    assert proxy.breaks == 4


def test_expand_keeps_message_boundaries_and_crosses_finished_streams(client, proxy):
    packed = [*client.compress(LINES, "fgk"), *client.compress(LINES, "vitter")]
    proxy.break_when(at_random(0.4), times=4)
    assert list(client.expand(packed)) == LINES * 2
    assert proxy.breaks == 4


def test_max_output_counts_across_breaks(client, proxy):
    packed = cut(bitrill.compress(bytes(8 * MIB), "rle", frame_size=MIB), 10)
    proxy.break_when(after(2))
    with pytest.raises(bitrill.LimitError):
        list(client.expand(packed, max_output=8 * MIB - 1))
    assert proxy.breaks == 1


def test_a_cut_stream_is_still_noticed_after_a_break(client, proxy):
    packed = bitrill.compress(TEXT * 4, "huffman", frame_size=100_000)
    proxy.break_when(after(1))
    with pytest.raises(bitrill.TruncatedError):
        list(client.expand(packed[:-1]))
    assert proxy.breaks == 1


def test_only_the_current_frame_counts_against_the_replay_limit(connect, proxy):
    client = connect(proxy.address, replay_limit=MIB)
    data = samples.noise(2 * MIB)
    long_frame = bitrill.compress(data, "huffman")
    proxy.break_when(is_last)
    with pytest.raises(ResumeError, match="replay limit of 1 MiB"):
        list(client.expand(long_frame))

    short_frames = bitrill.compress(data, "huffman", frame_size=MIB // 2)
    proxy.break_when(is_last)
    assert b"".join(client.expand([long_frame, short_frames])) == data * 2
    assert proxy.breaks == 2


def test_input_that_breaks_every_replica_ends_in_an_error(connect, proxy):
    proxy.break_when(after(0), times=10**9)
    with pytest.raises(UnavailableError, match=r"gave up .* after 0\.3 s"):
        list(connect(proxy.address, retry_for=0.3).compress(LINES))
    assert 1 < len(proxy.calls) < 20


def test_the_deadline_covers_the_retries(client, proxy):
    proxy.break_when(after(0), times=10**9)
    with pytest.raises(DeadlineError):
        list(client.compress(LINES, timeout=0.3))


def test_a_call_that_waited_long_for_a_replica_that_died_is_tried_again(client, proxy):
    proxy.break_when(lambda response: time.sleep(1.1) or True)
    assert client.capabilities().coders
    assert proxy.breaks == 1


def test_retries_can_be_turned_off(connect, proxy):
    proxy.break_when(after(0))
    with pytest.raises(UnavailableError, match="replica lost"):
        list(connect(proxy.address, retry_for=0).compress(LINES))
    assert len(proxy.calls) == 1


def test_pauses_grow_and_progress_renews_them():
    retry, error = Retry(None, retry_for=60), UnavailableError()
    pauses = [retry.pause_after(error, answered=True) for _ in range(12)]
    assert pauses[:6] == sorted(pauses[:6])
    assert 0.5 <= pauses[-1] <= 1
    assert retry.pause_after(error, answered=True, advanced=True) < 0.05


def test_only_a_stream_under_way_waits_for_a_full_server():
    def patience(retry):
        pauses = []
        with suppress(BusyError):
            while True:
                pauses.append(retry.pause_after(BusyError()))
        return sum(pauses)

    assert 0 < patience(Retry(None, retry_for=60)) < 1
    assert patience(Retry(None, retry_for=0)) == 0
    under_way = Retry(None, retry_for=60)
    under_way.pause_after(BusyError(), answered=True, advanced=True)
    assert patience(under_way) > 50


def test_registry_calls_are_repeated_without_harm(client, proxy, name):
    proxy.break_when(lambda response: True)
    info = client.codebooks.train(name, LINES)
    proxy.break_when(lambda response: True)
    assert client.codebooks.list(name) == [info]
    assert (info.version, proxy.breaks) == (1, 2)


def test_long_training_is_never_repeated_in_part(client, proxy, name):
    proxy.break_when(lambda response: True)
    with pytest.raises(ResumeError):
        client.codebooks.train(name, [TEXT] * 30, sample_size=0)


def test_a_pipeline_outlives_a_server_that_is_killed_and_restarted(connect, own_server):
    client = connect(own_server.address, retry_for=120)
    with live(lambda chunks: client.expand(client.compress(chunks))) as (put, stream):
        received = answers(put, stream, LINES[:10])
        for line in LINES[10:]:
            put(line)
        own_server.kill()
        own_server.start()
        put(b"more")
        put(None)
        assert received + list(stream) == [*LINES, b"more"]
