"""Speaks the protocol with nothing but the generated code, as a client in any language would."""

import queue
from contextlib import contextmanager

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from bitrill_proto.v1 import codebooks_pb2, codebooks_pb2_grpc, common_pb2, compression_pb2_grpc
from bitrill_proto.v1 import compression_pb2 as pb

TIMEOUT = 120
_DIRECT = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]


def selector(reference):
    """`logs`, `logs@3`, or `#` and an id."""
    if reference is None:
        return None
    if reference.startswith("#"):
        return common_pb2.CodebookSelector(id=reference[1:])
    name, _, version = reference.partition("@")
    return common_pb2.CodebookSelector(name=name, version=int(version) if version else None)


@contextmanager
def refused(status, reason=None, saying=""):
    """Expect a call to end with this status and reason, such as "NOT_FOUND", "UNKNOWN_CODEBOOK"."""
    with pytest.raises(grpc.RpcError) as caught:
        yield caught
    error = caught.value
    assert error.code().name == status, error.details()
    assert saying in error.details()
    if reason:
        assert dict(error.trailing_metadata())["bitrill-reason"] == f"ERROR_REASON_{reason}"


class Stream:
    def __init__(self, method, request_type, metadata):
        self._requests = queue.SimpleQueue()
        self._request_type = request_type
        self.call = method(iter(self._requests.get, None), metadata=metadata, timeout=TIMEOUT)

    def send(self, **kind):
        self._requests.put(self._request_type(**kind))
        return self

    def close(self):
        self._requests.put(None)
        return self

    def cancel(self):
        self.call.cancel()
        self.close()

    def receive(self):
        """The next response. An error in a response must be followed by the same status."""
        response = next(self.call)
        if response.HasField("error"):
            self.close()
            assert list(self._rest_before_failure()) == []
            assert (self.call.code().value[0], self.call.details()) == (
                response.error.code,
                response.error.message,
            )
            raise self.call.exception()
        return response

    def exchange(self, *chunks):
        return self.send(data={"chunks": chunks}).receive()

    def rest(self):
        """Every response until the call ends."""
        responses = []
        try:
            while True:
                responses.append(self.receive())
        except StopIteration:
            return responses

    def finish(self):
        return self.send(finish={}).close().rest()

    def _rest_before_failure(self):
        with pytest.raises(grpc.RpcError):
            yield from self.call


def output_of(responses):
    return b"".join(output for response in responses for output in response.outputs)


class Wire:
    def __init__(self, server, token=None, credentials=None, options=()):
        options = [*_DIRECT, *options]
        if credentials:
            self.channel = grpc.secure_channel(server.address, credentials, options)
        else:
            self.channel = grpc.insecure_channel(server.address, options)
        self.metadata = [("authorization", f"Bearer {token}")] if token else []
        self.coding = compression_pb2_grpc.CompressionServiceStub(self.channel)
        self.registry = codebooks_pb2_grpc.CodebookServiceStub(self.channel)
        self._streams = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for stream in self._streams:
            stream.cancel()
        self.channel.close()

    def open(self, method, request_type):
        self._streams.append(Stream(method, request_type, self.metadata))
        return self._streams[-1]

    def start_compress(self, coder="vitter", codebook=None, **start):
        """An open stream. The answer to its start is its `opening`."""
        stream = self.open(self.coding.Compress, pb.CompressRequest)
        start = pb.CompressStart(coder=coder, codebook=selector(codebook), **start)
        stream.opening = stream.send(start=start).receive()
        return stream

    def start_expand(self, **start):
        stream = self.open(self.coding.Expand, pb.ExpandRequest)
        stream.send(start=start).receive()
        return stream

    def compress(self, data, coder="vitter", codebook=None, **start):
        stream = self.start_compress(coder, codebook, **start)
        return output_of(stream.send(data={"chunks": [data]}).finish())

    def expand(self, data, **start):
        return output_of(self.start_expand(**start).send(data={"chunks": [data]}).finish())

    def codebook_used(self, reference, data=b"some text"):
        stream = self.start_compress("vitter", reference)
        responses = [stream.opening, *stream.send(data={"chunks": [data]}).finish()]
        (info,) = [each.codebook for each in responses if each.HasField("codebook")]
        return f"{info.name}@{info.version}"

    def compress_records(self, messages, codebook, **form):
        form = pb.RecordFormat(codebook=selector(codebook), **form)
        request = pb.CompressRecordsRequest(format=form, messages=messages)
        return _results(self._unary(self.coding.CompressRecords, request))

    def expand_records(self, records, codebook=None, max_output=None, **form):
        form = pb.RecordFormat(codebook=selector(codebook), **form)
        request = pb.ExpandRecordsRequest(format=form, records=records, max_output=max_output)
        return _results(self._unary(self.coding.ExpandRecords, request))

    def capabilities(self):
        return self._unary(self.coding.GetCapabilities, pb.GetCapabilitiesRequest())

    def start_put(self, **start):
        stream = self.open(self.registry.PutCodebook, codebooks_pb2.PutCodebookRequest)
        return stream.send(start=start)

    def put(self, book, **start):
        content = book if isinstance(book, bytes) else book.to_bytes()
        stream = self.start_put(**start)
        for at in range(0, len(content), 1 << 18):
            stream.send(data=content[at : at + (1 << 18)])
        return stream.finish()[0].codebook

    def start_training(self, name, **start):
        stream = self.open(self.registry.TrainCodebook, codebooks_pb2.TrainCodebookRequest)
        return stream.send(start={"name": name, **start})

    def train(self, name, samples, **start):
        stream = self.start_training(name, **start)
        return stream.send(data={"chunks": samples}).finish()[0].codebook

    def get(self, reference, info_only=False):
        """The entry and the bytes."""
        request = codebooks_pb2.GetCodebookRequest(
            codebook=selector(reference), info_only=info_only
        )
        parts = list(self._unary(self.registry.GetCodebook, request))
        return parts[0].codebook, b"".join(part.data for part in parts)

    def page(self, **request):
        request = codebooks_pb2.ListCodebooksRequest(**request)
        return self._unary(self.registry.ListCodebooks, request)

    def versions(self, name, **request):
        return [info.version for info in self.page(name=name, **request).codebooks]

    def retire(self, reference):
        request = codebooks_pb2.RetireCodebookRequest(codebook=selector(reference))
        return self._unary(self.registry.RetireCodebook, request).codebook

    def purge(self, reference=None, imported=None):
        request = codebooks_pb2.PurgeCodebookRequest(
            codebook=selector(reference), imported=imported
        )
        return self._unary(self.registry.PurgeCodebook, request).codebook

    def health(self, service=""):
        request = health_pb2.HealthCheckRequest(service=service)
        response = health_pb2_grpc.HealthStub(self.channel).Check(request, timeout=TIMEOUT)
        return health_pb2.HealthCheckResponse.ServingStatus.Name(response.status)

    def _unary(self, method, request):
        return method(request, metadata=self.metadata, timeout=TIMEOUT)


def _results(response):
    """Each record's bytes, or else its reason, such as "LIMIT"."""
    return [
        common_pb2.ErrorReason.Name(result.error.reason).removeprefix("ERROR_REASON_")
        if result.HasField("error")
        else result.output
        for result in response.results
    ]
