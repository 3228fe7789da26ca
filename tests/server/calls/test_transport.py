"""The ways in which gRPC would otherwise lose data, statuses or memory."""

import asyncio
import time
from itertools import chain, repeat

import grpc
import psutil
import pytest

import bitrill
from bitrill_proto._transport import KEEPALIVE_OPTIONS, MAX_MESSAGE_SIZE
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_proto.v1 import compression_pb2_grpc
from bitrill_server._server import transport_options
from bitrill_server._settings.settings import load_settings
from tests import samples
from tests.server.bombs import zeros_frame
from tests.server.wire import Wire, output_of, refused
from tests.servers import wait_for

MIB = 1 << 20


def settled(measure):
    """A growing figure, once it has stopped above zero."""
    last, now = None, measure()
    while now != last or not now:
        time.sleep(0.3)
        last, now = now, measure()
    return now


def test_closing_without_a_finish_writes_no_end_marker(wire):
    stream = wire.start_compress()
    answered = stream.exchange(b"half of it")
    with refused("INVALID_ARGUMENT", "BAD_REQUEST", "without a finish"):
        stream.close().receive()
    with pytest.raises(bitrill.TruncatedError):
        bitrill.decompress(output_of([answered]))


@pytest.mark.parametrize("ending", ["close", "cancel", "oversized"])
def test_an_unfinished_upload_stores_nothing(server, wire, ending):
    book = bitrill.Codebook.train("unfinished", [b"abc"])
    ended = server.metric("bitrill_calls_total")
    put = wire.start_put().send(data=book.to_bytes())
    training = wire.start_training("unfinished").send(data={"chunks": [b"abc"]})
    wait_for(lambda: server.metric("bitrill_open_calls") == 2)
    if ending == "oversized":
        put.send(data=bytes(9 * MIB)).send(finish={})
        training.send(data={"chunks": [bytes(9 * MIB)]}).send(finish={})
    for stream in (put, training):
        stream.cancel() if ending == "cancel" else stream.close()
        with pytest.raises(grpc.RpcError):
            stream.rest()
    wait_for(lambda: server.metric("bitrill_calls_total") >= ended + 2)
    assert wire.versions("unfinished") == []


async def test_an_asyncio_client_that_is_still_writing_learns_the_error(server):
    start = pb.CompressRequest(start={"coder": "no-such-coder"})
    data = pb.CompressRequest(data={"chunks": [bytes(1000)]})
    async with grpc.aio.insecure_channel(server.address) as channel:
        stub = compression_pb2_grpc.CompressionServiceStub(channel)
        for _ in range(20):
            call = stub.Compress(chain([start], repeat(data, 20)))
            response = await call.read()
            assert "unknown coder" in response.error.message
            assert await call.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_a_client_that_never_stops_writing_gets_its_status_all_the_same(wire):
    data = pb.ExpandRequest(data={"chunks": [b"junk"]})
    call = wire.coding.Expand(chain([pb.ExpandRequest(start={})], repeat(data)), timeout=60)
    with refused("INVALID_ARGUMENT", "UNKNOWN_FORMAT"):
        list(call)


async def test_a_client_that_stops_reading_stalls_and_then_goes_on(server):
    chunk = samples.noise(MIB // 4)
    written = 0

    async def write(call):
        nonlocal written
        await call.write(pb.CompressRequest(start={"coder": "rle"}))
        while written < 64 * MIB:
            await call.write(pb.CompressRequest(data={"chunks": [chunk]}))
            written += len(chunk)
        await call.write(pb.CompressRequest(finish={}))
        await call.done_writing()

    async with grpc.aio.insecure_channel(server.address) as channel:
        call = compression_pb2_grpc.CompressionServiceStub(channel).Compress()
        writer = asyncio.create_task(write(call))
        assert await asyncio.to_thread(settled, lambda: written) < 32 * MIB
        async for response in call:
            totals = response.totals
        await writer
    assert totals.input_size == 64 * MIB


def test_a_small_frame_of_much_output_comes_in_parts_and_waits_for_its_reader(server, wire):
    def expanded():
        return server.metric("bitrill_output_bytes_total", direction="expand", coder="rle")

    before = expanded()
    resident = psutil.Process(server.process.pid).memory_info().rss
    stream = wire.start_expand().send(data={"chunks": [zeros_frame(256 * MIB)]})
    assert settled(lambda: expanded() - before) < 32 * MIB
    assert psutil.Process(server.process.pid).memory_info().rss < resident + 64 * MIB

    stream.send(finish={}).close()
    sizes = [len(output_of([response])) for response in stream.call]
    assert sum(sizes) == 256 * MIB
    assert max(sizes) < MAX_MESSAGE_SIZE


def test_a_codebook_larger_than_a_message_goes_both_ways(wire):
    book = bitrill.Codebook.train("large", [samples.noise(5 * MIB)], sample_size=5 * MIB)
    assert wire.put(book).size > MAX_MESSAGE_SIZE
    assert wire.get("large")[1] == book.to_bytes()


def test_a_batch_of_small_chunks_is_answered_in_few_responses(wire):
    responses = wire.start_compress().send(data={"chunks": samples.log_lines(1000)}).finish()
    assert sum(len(response.outputs) for response in responses) == 1001
    assert len(responses) < 200


@pytest.mark.parametrize("character", ["x", "\N{GRINNING FACE}", "\n"])
def test_a_long_name_does_not_change_the_status(wire, character):
    long = "x" + character * 50_000 + "x"
    for start in ({"coder": long}, {"codebook": long}, {"coder": "lzw", "options": {long: long}}):
        with refused("INVALID_ARGUMENT") as caught:
            wire.start_compress(**start)
        assert len(caught.value.details()) <= 500
        assert "\n" not in caught.value.details()


def test_the_server_allows_pings_as_often_as_clients_send_them():
    options = dict(transport_options(load_settings({}, {})))
    interval = dict(KEEPALIVE_OPTIONS)["grpc.keepalive_time_ms"]
    assert options["grpc.http2.min_ping_interval_without_data_ms"] < interval
    assert options["grpc.keepalive_time_ms"] == interval


def test_no_other_grpc_server_can_share_the_port(server):
    with pytest.raises(RuntimeError, match="Failed to bind"):
        grpc.server(thread_pool=None).add_insecure_port(server.address)


def test_a_cancel_frees_the_stream_in_the_middle_of_its_work(server, wire):
    def compressed():
        return server.metric("bitrill_input_bytes_total", direction="compress", coder="mix-max")

    before = compressed()
    stream = wire.start_compress("mix-max").send(data={"chunks": [samples.noise(3 * MIB)]})
    wait_for(lambda: compressed() > before)
    assert server.metric("bitrill_memory_bytes", use="calls") > 64 * MIB
    stream.cancel()
    wait_for(lambda: server.metric("bitrill_memory_bytes", use="calls") == 0)
    assert compressed() < before + 2 * MIB


def test_a_closed_connection_frees_its_streams(server):
    cancelled = server.metric("bitrill_calls_total", status="CANCELLED")
    with Wire(server) as wire:
        for _ in range(5):
            wire.start_compress("mix").exchange(b"hello")
        wire.channel.close()
        wait_for(lambda: server.metric("bitrill_calls_total", status="CANCELLED") >= cancelled + 5)
        wait_for(lambda: server.metric("bitrill_memory_bytes", use="calls") == 0)


def test_a_slow_reader_gets_all_the_output_that_came_before_the_damage(server, wire):
    sound = zeros_frame(MIB) * 16 + bitrill.compress(samples.noise(MIB // 2), "rle")
    stream = wire.start_expand().send(data={"chunks": [sound, b"junk"]})
    settled(lambda: server.metric("bitrill_output_bytes_total", direction="expand", coder="rle"))
    responses = []
    with refused("INVALID_ARGUMENT", "TRAILING_DATA"):
        while True:
            responses.append(stream.receive())
    assert output_of(responses) == bitrill.decompress(sound)


def test_small_messages_do_not_take_turns_with_bulk_blocks(server, wire):
    def bulk_blocks():
        return server.metric("bitrill_input_bytes_total", coder="mix-max") // (64 << 10)

    small, lines = wire.start_compress("mix"), samples.log_lines(50)
    idle = bulk_blocks()
    for _ in range(4):
        wire.start_compress("mix-max", bulk=True).send(data={"chunks": [samples.noise(2 * MIB)]})
    before = wait_for(lambda: bulk_blocks() > idle and bulk_blocks())
    for line in lines:
        small.exchange(line)
    assert bulk_blocks() - before < len(lines)


async def test_refused_calls_that_go_on_sending_leave_no_memory_behind(server):
    """gRPC never frees the message that arrives for a cancelled read."""
    start = pb.CompressRequest(start={"coder": "no-such-coder"}).SerializeToString()
    data = pb.CompressRequest(data={"chunks": [bytes(3 * MIB)]}).SerializeToString()
    process = psutil.Process(server.process.pid)
    level = process.memory_info().rss
    async with grpc.aio.insecure_channel(server.address) as channel:
        compress = channel.stream_stream("/bitrill.v1.CompressionService/Compress")
        calls = [compress(chain([start], repeat(data))) for _ in range(100)]
        await asyncio.gather(*(call.read() for call in calls), return_exceptions=True)
        await asyncio.gather(*(call.code() for call in calls))
    assert wait_for(lambda: process.memory_info().rss < level + 32 * MIB)
