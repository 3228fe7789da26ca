"""Answers fit a gRPC message, hold all that was verified, and hold nothing made up."""

import contextlib

import grpc
import pytest
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

import bitrill
from tests import samples
from tests.codec.coders.lzw.test_unix_z import foreign_file
from tests.server.wire import output_of, refused

LINES = samples.log_lines(900)
LOG = b"".join(LINES)


def delivered(wire, chunks):
    """What Expand sends before it fails."""
    stream, output = wire.start_expand().send(data={"chunks": chunks}).send(finish={}), b""
    with contextlib.suppress(grpc.RpcError):
        while True:
            response = stream.receive()
            assert not response.HasField("totals")
            output += output_of([response])
    return output


def test_an_output_that_would_pass_a_message_comes_in_parts_that_can_each_be_resumed(wire):
    chunk = samples.noise((4 << 20) - 64)
    stream = wire.start_compress("huffman").send(data={"chunks": [b"a", chunk, b"z"]})
    responses = stream.finish()
    assert bitrill.decompress(output_of(responses)) == b"a" + chunk + b"z"
    assert [each.last_output_continues for each in responses[:3]] == [False, True, False]
    assert sum(len(each.outputs) for each in responses) == 5
    resume = responses[1].resume
    resumed = output_of(responses[:2]) + resume.end_marker + bitrill.compress(b"")
    assert bitrill.decompress(resumed) == (b"a" + chunk)[: resume.input_offset]


def test_an_output_that_fits_a_message_is_never_split(wire):
    response = wire.start_compress("huffman").exchange(samples.noise(4_190_000))
    assert not response.last_output_continues


def test_an_answer_that_cannot_be_split_is_refused_with_a_reason(wire):
    request = reflection_pb2.ServerReflectionRequest(host="h" * ((4 << 20) - 20), list_services="")
    stub = reflection_pb2_grpc.ServerReflectionStub(wire.channel)
    with refused("RESOURCE_EXHAUSTED", "LIMIT"):
        next(stub.ServerReflectionInfo(iter([request])))


@pytest.mark.parametrize(
    "fault",
    [
        b"junk after the stream",
        bitrill.compress(LOG, "lzw")[:9],
        bitrill.compress(LOG, codebook=bitrill.Codebook.train("absent", LINES[:9])),
        bitrill.compress(b"", "lzw")[:-1] + b"\1",
    ],
    ids=["junk", "cut", "missing codebook", "checksum"],
)
def test_verified_bytes_arrive_before_a_later_error(wire, fault):
    assert delivered(wire, [bitrill.compress(LOG, "lzw") + fault]) == LOG


@pytest.mark.parametrize("coder", ["mix", "vitter", "arith", "rle"])
def test_a_stream_after_a_torn_one_gives_no_made_up_bytes(wire, coder):
    compressor = bitrill.Compressor(coder)
    torn = b"".join(compressor.compress(line, compressor.FLUSH_BLOCK) for line in LINES[:20])
    following = bitrill.compress(LOG[-3000:], coder)
    for cut in range(len(torn) - 24, len(torn) + 1):
        data = torn[:cut] + following
        output = delivered(wire, [data] if cut % 2 else samples.split(data, [cut - 3, cut + 9]))
        assert LOG.startswith(output)
        assert len(output) > len(LOG) // 100


def test_the_last_bytes_of_a_short_9_bit_file_come_with_the_finish(wire):
    for size in range(380, 620, 8):
        assert wire.expand(foreign_file([LOG[:size]], 9, widest=10)) == LOG[:size]
