"""The hand-encoded messages are what protobuf would have written."""

import pytest

from bitrill_proto._wire import encode_data_request, encode_response
from bitrill_proto.v1 import compression_pb2 as pb

CHUNKS = [bytes(size) for size in (0, 1, 127, 128, 16383, 16384, 1 << 21)]


@pytest.mark.parametrize("kind", [pb.CompressResponse, pb.ExpandResponse])
def test_responses(kind):
    rest = {"last_output_continues": True, "resume": {"input_offset": 5}}
    assert encode_response(CHUNKS, kind(**rest)) == kind(outputs=CHUNKS, **rest).SerializeToString()


@pytest.mark.parametrize("kind", [pb.CompressRequest, pb.ExpandRequest])
def test_requests(kind):
    assert encode_data_request(CHUNKS) == kind(data={"chunks": CHUNKS}).SerializeToString()
