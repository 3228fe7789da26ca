import gzip
from itertools import accumulate

import ncompress
import pytest

import bitrill
from bitrill._coders.table import CODERS
from bitrill_proto.v1 import compression_pb2 as pb
from tests import samples
from tests.server.wire import output_of, refused

LINES = samples.log_lines(3000)
TEXT = b"".join(LINES)


@pytest.mark.parametrize("coder", bitrill.coders())
def test_each_chunk_is_answered_before_the_next_with_the_librarys_bytes(wire, coder):
    local = bitrill.Compressor(coder)
    compress, expand = wire.start_compress(coder), wire.start_expand()
    for line in LINES[:5]:
        (packed,) = compress.exchange(line).outputs
        assert packed == local.compress(line, local.FLUSH_BLOCK)
        assert expand.exchange(packed).outputs == [line]
    (last,) = compress.finish()
    assert last.outputs == [local.flush()]
    assert expand.exchange(*last.outputs).outputs == [b""]
    totals = expand.finish()[-1].totals
    assert totals.output_size == last.totals.input_size == len(b"".join(LINES[:5]))
    assert totals.input_size == last.totals.output_size


@pytest.mark.parametrize("coder", ["huffman", "mix"])
def test_a_batch_gets_one_output_for_each_chunk_whatever_its_size(wire, coder):
    chunks = [b"", LINES[0], TEXT, b"", TEXT[:65536], TEXT[:131072], *LINES, samples.noise(70_000)]
    responses = wire.start_compress(coder).send(data={"chunks": chunks}).finish()
    outputs = [output for response in responses for output in response.outputs]
    local = bitrill.Compressor(coder)
    assert outputs == [*(local.compress(c, local.FLUSH_BLOCK) for c in chunks), local.flush()]

    expanded, continues = [], False
    for response in wire.start_expand().send(data={"chunks": outputs}).finish():
        for output in response.outputs:
            expanded.append(expanded.pop() + output if continues else output)
            continues = False
        continues = response.last_output_continues
    assert expanded == [*chunks, b""]


def test_bulk_output_does_not_depend_on_the_chunks(wire):
    stream = wire.start_compress("lzw", bulk=True, options={"Max-Bits": " 12 "})
    stream.send(data={"chunks": LINES[:10]}).send(data={}).send(data={"chunks": LINES[10:]})
    assert output_of(stream.finish()) == bitrill.compress(TEXT, "lzw", max_bits=12)


def test_an_empty_stream_round_trips(wire):
    assert wire.expand(output_of(wire.start_compress("").finish())) == b""


def test_check_block_reaches_the_frame(wire):
    packed = wire.compress(TEXT, "huffman", check=pb.CHECK_BLOCK)
    assert packed == bitrill.compress(TEXT, "huffman", check="block")


@pytest.mark.parametrize("bulk", [False, True])
def test_every_resume_point_closes_the_output_so_far(wire, bulk):
    chunks = [*LINES[:50], TEXT, *LINES]
    stream = wire.start_compress("mix", bulk=bulk, frame_size=100_000, options={"memory": "256k"})
    *responses, _ = stream.send(data={"chunks": chunks}).finish()
    for count, response in enumerate(responses, 1):
        closed = output_of(responses[:count]) + response.resume.end_marker
        whole = bitrill.decompress(closed + bitrill.compress(b"rest", "rle"))
        assert whole == b"".join(chunks)[: response.resume.input_offset] + b"rest"
    assert len(responses) > 1


def test_expand_can_start_again_from_every_resume_point(wire):
    data = TEXT * 12
    packed = bitrill.compress(data, "huffman", frame_size=70_000)
    responses = wire.start_expand().send(data={"chunks": [packed]}).finish()
    sent = accumulate(len(output_of([response])) for response in responses)
    points = [(r.resume, n) for r, n in zip(responses, sent, strict=True) if r.HasField("resume")]
    for resume, sent_so_far in points:
        assert resume.output_offset <= sent_so_far
        assert bitrill.decompress(packed[resume.input_offset :]) == data[resume.output_offset :]
    assert points[-1][0].output_offset > len(data) - 140_000


def test_concatenated_streams_of_different_coders_expand_from_any_split(wire):
    coders = ["mix", "rle", "codebook", "lzw", "vitter"]
    packed = b"".join(map(bitrill.compress, LINES, coders))
    for chunks in ([packed], [packed[at : at + 1] for at in range(len(packed))]):
        responses = wire.start_expand().send(data={"chunks": chunks}).finish()
        assert output_of(responses) == b"".join(LINES[:5])


def test_unix_z_agrees_with_ncompress_in_both_directions(wire):
    assert ncompress.decompress(wire.compress(TEXT, "", format=pb.FORMAT_Z)) == TEXT
    packed = ncompress.compress(TEXT * 8)
    chunks = [packed[:1], packed[1:2], packed[2:]]
    assert output_of(wire.start_expand().send(data={"chunks": chunks}).finish()) == TEXT * 8


@pytest.mark.parametrize(
    ("start", "saying"),
    [
        ({"coder": "viter"}, "did you mean 'vitter'?"),
        ({"coder": "lzw", "options": {"maxbits": "12"}}, "did you mean 'max_bits'?"),
        ({"coder": "lzw", "options": {"max_bits": "40"}}, "from 9 to 16"),
        ({"coder": "lzw", "options": {"codebook": "logs"}}, "unknown lzw option"),
        ({"coder": "rle", "codebook": "logs"}, "takes no codebook"),
        ({"coder": "mix", "format": pb.FORMAT_Z}, "always coded with lzw"),
        ({"coder": "lzw", "format": pb.FORMAT_Z, "codebook": "logs"}, "has no codebook"),
        ({"format": 9}, "unknown format 9"),
        ({"check": 9}, "unknown check 9"),
        ({"frame_size": 10}, "at least 65536"),
    ],
)
def test_a_bad_start_is_refused_with_its_cause(wire, start, saying):
    with refused("INVALID_ARGUMENT", "BAD_OPTION", saying):
        wire.start_compress(**start)


def test_coder_names_take_any_letter_case(wire):
    assert wire.compress(b"abc", " Shannon_Fano ") == bitrill.compress(b"abc", "shannon-fano")


@pytest.mark.parametrize(
    ("data", "reason", "saying"),
    [
        (b"", "TRUNCATED", ""),
        (gzip.compress(TEXT, mtime=0), "UNKNOWN_FORMAT", "gzip"),
        (bitrill.compress(TEXT, "lzw")[:-3], "TRUNCATED", ""),
        (bitrill.compress(b"abc", "lzw") + b"junk", "TRAILING_DATA", ""),
        (bitrill.compress(b"abc", "lzw")[:-1] + b"?", "CHECKSUM", ""),
    ],
    ids=["empty", "gzip", "cut", "junk", "damaged"],
)
def test_bad_data_is_refused_with_its_reason(wire, data, reason, saying):
    with refused("INVALID_ARGUMENT", reason, saying):
        wire.expand(data)


def test_chunks_before_a_damaged_one_in_its_batch_are_answered(wire):
    stream = wire.start_expand()
    assert stream.exchange(bitrill.compress(b"good", "rle"), b"junk").outputs == [b"good"]
    with refused("INVALID_ARGUMENT", "TRAILING_DATA"):
        stream.receive()


def test_the_callers_max_output_holds(wire):
    packed = bitrill.compress(TEXT, "lzw")
    assert wire.expand(packed, max_output=len(TEXT)) == TEXT
    with refused("RESOURCE_EXHAUSTED", "LIMIT", "max_output"):
        wire.expand(packed, max_output=len(TEXT) - 1)


@pytest.mark.parametrize("kinds", [[], ["data"], ["finish"], ["start", "start"], ["start", None]])
def test_requests_out_of_order_are_refused(wire, kinds):
    stream = wire.open(wire.coding.Expand, pb.ExpandRequest)
    for kind in kinds:
        stream.send(**({kind: {}} if kind else {}))
    with refused("INVALID_ARGUMENT", "BAD_REQUEST"):
        stream.close().rest()


def test_bytes_that_are_no_message_are_refused(wire):
    method = wire.channel.unary_unary("/bitrill.v1.CompressionService/CompressRecords")
    with refused("INVALID_ARGUMENT", "BAD_REQUEST", "not a valid message"):
        method(b"\xff\xff\xff")


def test_capabilities_list_every_coder_with_values_that_it_accepts(wire):
    capabilities = wire.capabilities()
    assert capabilities.version == bitrill.__version__
    assert capabilities.limits.max_memory == 2 << 30
    assert [coder.name for coder in capabilities.coders] == bitrill.coders()
    for row, coder in zip(CODERS, capabilities.coders, strict=True):
        assert row.settle({o.name: o.default_value for o in coder.options}) == row.settle({})
