import array
import asyncio
import itertools
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

import bitrill
from bitrill_client import AsyncClient, Client, DeadlineError, ServiceError
from bitrill_proto._transport import BATCH_CHUNKS, BATCH_SIZE
from tests import samples
from tests.client.feeds import answers, cut, live
from tests.servers import wait_for

MIB = 1 << 20
LINES = samples.log_lines(300)
TEXT = b"".join(LINES)


def flushed_here(chunks, coder, **options):
    compressor = bitrill.Compressor(coder, **options)
    outputs = [compressor.compress(chunk, compressor.FLUSH_BLOCK) for chunk in chunks]
    return [*outputs, compressor.flush()]


def test_importing_the_package_loads_no_grpc():
    program = "import sys, bitrill_client._codebooks.cache; bitrill_client.Tls;"
    program += "print('grpc' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


@pytest.mark.parametrize("coder", bitrill.coders())
def test_each_message_gets_the_output_that_the_library_gives_it(client, coder):
    packed = list(client.compress(LINES[:50], coder))
    assert packed == flushed_here(LINES[:50], coder)
    assert list(client.expand(packed)) == LINES[:50]


def test_options_reach_the_coder(client):
    options = {"max_bits": 9, "when_full": "Freeze", "check": "block"}
    assert list(client.compress(LINES, "LZW", **options)) == flushed_here(LINES, "lzw", **options)


@pytest.mark.parametrize("chunks", [[], [b""], [b"", b"a", b""]])
def test_empty_input_and_empty_chunks(client, chunks):
    packed = list(client.compress(chunks))
    assert len(packed) == len(chunks) + 1
    assert b"".join(client.expand(packed)) == b"".join(chunks)


def test_a_lone_message_is_answered_before_the_next_exists(client):
    with live(client.compress) as (put, stream):
        packed = answers(put, stream, LINES[:20])
    with live(client.expand) as (put, stream):
        assert answers(put, stream, packed) == LINES[:20]


def test_queued_messages_travel_in_batches_that_every_server_accepts(connect, proxy):
    chunks = LINES * 20 + [bytes(400_000)] * 8
    assert len(list(connect(proxy.address).compress(chunks, "rle"))) == len(chunks) + 1
    batches = [request.data.chunks for request in proxy.calls[0][1:-1]]
    assert len(batches) < len(chunks) / 10
    assert max(map(len, batches)) <= BATCH_CHUNKS
    assert max(sum(map(len, batch)) for batch in batches) <= BATCH_SIZE


def test_a_chunk_and_an_output_larger_than_a_grpc_message(client):
    chunks = [b"first", samples.noise(5 * MIB + 1), bytes(2 * BATCH_SIZE), b"last"]
    packed = list(client.compress(chunks, "huffman"))
    assert packed == flushed_here(chunks, "huffman")
    assert b"".join(client.expand(packed)) == b"".join(chunks)


def test_a_small_input_with_a_large_output_comes_in_parts(client):
    sizes = [len(part) for part in client.expand(bitrill.compress(bytes(20 * MIB), "rle"))]
    assert sum(sizes) == 20 * MIB
    assert max(sizes) <= 4 * MIB


def test_far_more_than_the_transport_buffers_flows_through_both_calls(client):
    chunk = samples.noise(MIB)
    packed = client.compress(itertools.repeat(chunk, 40), "huffman", bulk=True)
    assert b"".join(client.expand(packed)) == chunk * 40


def test_a_caller_that_stops_reading_stops_the_source(client):
    taken = []

    def source():
        while True:
            taken.append(None)
            yield bytes(BATCH_SIZE)

    stream = client.compress(source(), "rle")
    next(stream)
    time.sleep(0.3)
    assert len(taken) * BATCH_SIZE < 16 * MIB
    stream.close()


def test_bulk_output_is_the_librarys_however_small_the_chunks(client):
    data = TEXT * 4
    packed = b"".join(client.compress(cut(data, 1), "lzw", bulk=True))
    assert packed == bitrill.compress(data, "lzw")


def test_unix_z(client):
    packed = b"".join(client.compress(LINES, format="Z", max_bits=12))
    assert packed == bitrill.compress(TEXT, format="Z", max_bits=12)
    assert b"".join(client.expand(cut(packed, 100))) == TEXT


def test_long_streams_are_cut_into_frames_unless_told_otherwise(client):
    data = bytes(17 * MIB)
    framed = b"".join(client.compress(data, "rle", bulk=True))
    assert framed == bitrill.compress(data, "rle", frame_size=16 * MIB)
    whole = b"".join(client.compress(data, "rle", bulk=True, frame_size=None))
    assert whole == bitrill.compress(data, "rle") != framed


def test_any_buffer_is_a_chunk_and_may_be_reused(client):
    def source():
        buffer = bytearray(3)
        for letter in b"abc":
            buffer[:] = [letter] * 3
            yield buffer
        yield array.array("H", [0x6464])
        yield memoryview(b"e-e-")[::2]

    packed = client.compress(source())
    assert list(client.expand(packed)) == [b"aaa", b"bbb", b"ccc", b"dd", b"ee"]


@pytest.mark.parametrize("chunks", ["text", ["text"], [7]])
def test_what_is_not_bytes_is_refused(client, chunks):
    with pytest.raises(TypeError, match="expected bytes"):
        list(client.compress(chunks))


def test_a_failing_source_gets_its_answers_then_its_own_error_and_no_end(client):
    failure = OSError("disk on fire")

    def source():
        yield from LINES[:5]
        raise failure

    packed = []
    with pytest.raises(OSError, match="disk on fire") as raised:
        packed.extend(client.compress(source()))
    assert raised.value is failure
    assert packed == flushed_here(LINES[:5], "mix")[:-1]


def damaged(packed):
    return packed[:-1] + bytes([packed[-1] ^ 1])


@pytest.mark.parametrize(
    ("spoil", "error"),
    [
        (lambda packed: b"", bitrill.TruncatedError),
        (lambda packed: packed[:-1], bitrill.TruncatedError),
        (lambda packed: packed + b"junk", bitrill.TrailingDataError),
        (lambda packed: b"plain text", bitrill.UnknownFormatError),
        (damaged, bitrill.ChecksumError),
    ],
)
def test_bad_data_raises_the_librarys_error(client, spoil, error):
    with pytest.raises(error):
        list(client.expand(spoil(bitrill.compress(TEXT, "lzw"))))


def test_a_failed_stream_frees_its_input_although_its_error_is_kept(client):
    tracemalloc.start()
    try:
        with pytest.raises(bitrill.UnknownFormatError) as kept:
            list(client.expand(bytes(50_000) for _ in range(1000)))
        # gRPC lets go of the last request on a thread of its own.
        wait_for(lambda: tracemalloc.get_traced_memory()[0] < BATCH_SIZE * 3 // 2)
    finally:
        tracemalloc.stop()
    assert kept.value


def test_the_servers_error_reaches_a_client_that_is_still_writing(client):
    for _ in range(20):
        with pytest.raises(bitrill.UnknownFormatError):
            list(client.expand([bytes(BATCH_SIZE)] * 100))


@pytest.mark.parametrize(
    "junk", [[bytes(512)], itertools.repeat(bytes(50_000))], ids=["few", "endless"]
)
def test_verified_bytes_reach_a_slow_reader_before_a_later_error(client, junk):
    data = samples.noise(MIB)
    packed = cut(bitrill.compress(data, "huffman"), 100_000)
    stream, received = client.expand(itertools.chain(packed, junk)), bytearray()
    received += next(stream)
    time.sleep(1.5)  # the server has given up on the client's writes by then
    with pytest.raises(bitrill.TrailingDataError):  # noqa: PT012
        for item in stream:
            received += item
    assert received == data


def test_verified_bytes_come_before_an_error_in_the_same_chunk(client):
    stream = client.expand(bitrill.compress(TEXT) + b"junk" * 100)
    assert next(stream) == TEXT
    with pytest.raises(bitrill.TrailingDataError):
        next(stream)


def test_max_output(client):
    packed = bitrill.compress(TEXT, "lzw")
    assert b"".join(client.expand(packed, max_output=len(TEXT))) == TEXT
    for too_little in (0, len(TEXT) - 1):
        with pytest.raises(bitrill.LimitError, match="max_output"):
            list(client.expand(packed, max_output=too_little))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"coder": "viter"}, "did you mean 'vitter'"),
        ({"coder": "é" * 20_000}, "unknown coder"),
        ({"coder": ""}, "coder"),
        ({"coder": "\udcff"}, "unknown coder"),
        ({"coder": "lzw", "when_full": "\udcff"}, "unknown when_full"),
        ({"coder": "lzw", "max_bit": 9}, "max_bits"),
        ({"check": "blok"}, "block"),
        ({"format": "gzip"}, "format"),
        ({"format": "Z", "codebook": "logs"}, "codebook"),
        ({"frame_size": 10}, "frame_size"),
        ({"timeout": 0}, "timeout"),
    ],
)
def test_a_bad_argument_is_named(client, arguments, cause):
    with pytest.raises(bitrill.OptionError, match=cause):
        list(client.compress(LINES, **arguments))


def test_a_deadline_ends_a_stream_whose_source_is_silent(client):
    silent = live(lambda chunks: client.compress(chunks, timeout=0.2))
    with silent as (_, stream), pytest.raises(DeadlineError):
        next(stream)
    assert list(client.compress([], timeout=float("inf")))


def test_closing_a_stream_cancels_its_call_without_a_finish(connect, proxy):
    with live(connect(proxy.address).compress) as (put, stream):
        answers(put, stream, LINES[:2])
        stream.close()
        assert proxy.call_ended.wait(60)
    assert [request.WhichOneof("kind") for request in proxy.calls[0]] == ["start", "data", "data"]


def test_closing_the_client_ends_its_streams_and_refuses_more(client):
    with live(client.compress) as (put, stream):
        answers(put, stream, LINES[:1])
        threading.Timer(0.05, client.close).start()
        with pytest.raises(ServiceError, match="client is closed"):
            next(stream)
    with pytest.raises(ServiceError, match="client is closed"):
        client.healthy()


def test_streams_share_a_client(client):
    def round_trip(seed):
        lines = samples.log_lines(100, seed)
        return list(client.expand(list(client.compress(lines, "fgk")))) == lines

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(round_trip, range(16)))


def test_an_abandoned_stream_leaves_no_thread(server):
    before = set(threading.enumerate())
    with Client(server.address) as client:
        next(client.expand(client.compress(itertools.repeat(TEXT), "rle")))
        for thread in set(threading.enumerate()) - before:
            thread.join(60)
            assert not thread.is_alive()


async def test_cancelling_the_reader_cancels_the_source_and_leaves_no_task(server):
    answered, source_closed = asyncio.Event(), asyncio.Event()

    async def source():
        try:
            yield b"only"
            await asyncio.Event().wait()
        finally:
            source_closed.set()

    async def read(client):
        async for _ in client.expand(client.compress(source())):
            answered.set()

    async with AsyncClient(server.address) as client:
        reader = asyncio.create_task(read(client))
        await answered.wait()
        reader.cancel()
        with pytest.raises(asyncio.CancelledError):
            await reader
        await source_closed.wait()
        await asyncio.wait_for(asyncio.gather(*others(), return_exceptions=True), 60)
        assert not others()


def test_an_asyncio_client_refuses_a_second_event_loop(server):
    client = AsyncClient(server.address)
    with asyncio.Runner() as first:
        assert first.run(client.healthy())
        with pytest.raises(RuntimeError, match="belongs to the event loop"):
            asyncio.run(client.healthy())
        first.run(client.close())


def others():
    return asyncio.all_tasks() - {asyncio.current_task()}
