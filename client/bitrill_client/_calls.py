"""Records, health and capabilities, over either kind of link."""

from collections.abc import Awaitable, Callable, Iterable, Sequence

from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from bitrill import BitrillError, LimitError
from bitrill_client._arguments import checked_max_output
from bitrill_client._errors import ServiceError
from bitrill_client._replies import Capabilities, read_capabilities
from bitrill_client._transport.link import Link
from bitrill_client._transport.outbox import Bytes, Pieces, as_chunks, view_of
from bitrill_client._transport.status import from_error
from bitrill_proto._transport import BATCH_SIZE
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_proto.v1.common_pb2 import ERROR_REASON_RESPONSE_FULL, CodebookSelector

Results = list[bytes | BitrillError]
_Send = Callable[[list[bytes]], Awaitable[Sequence[pb.RecordResult]]]


async def healthy(link: Link) -> bool:
    response: HealthCheckResponse = await link.call("Check", HealthCheckRequest())
    return response.status == HealthCheckResponse.SERVING


async def capabilities(link: Link) -> Capabilities:
    return read_capabilities(await link.call("GetCapabilities", pb.GetCapabilitiesRequest()))


async def compress_records(
    link: Link, messages: Iterable[Bytes], format: pb.RecordFormat
) -> Results:
    async def send(batch: list[bytes]) -> Sequence[pb.RecordResult]:
        request = pb.CompressRecordsRequest(format=format, messages=batch)
        response: pb.CompressRecordsResponse = await link.call("CompressRecords", request)
        if response.HasField("codebook"):
            # Every batch must use one version, even if the class is retrained meanwhile.
            format.codebook.CopyFrom(CodebookSelector(id=response.codebook.id))
        return response.results

    return await _code_all(messages, send)


async def expand_records(
    link: Link, records: Iterable[Bytes], format: pb.RecordFormat, max_output: int | None
) -> Results:
    limit = checked_max_output(max_output)

    async def send(batch: list[bytes]) -> Sequence[pb.RecordResult]:
        request = pb.ExpandRecordsRequest(format=format, records=batch, max_output=limit)
        response: pb.ExpandRecordsResponse = await link.call("ExpandRecords", request)
        return response.results

    results = await _code_all(records, send)
    for error in {str(e): e for e in results if isinstance(e, BitrillError)}.values():
        link.witness(error)
    return results


async def _code_all(inputs: Iterable[Bytes], send: _Send) -> Results:
    waiting = Pieces()
    for item in as_chunks(inputs):
        waiting.put(item if type(item) is bytes else bytes(view_of(item)))
    results: Results = []
    while waiting:
        results += await _code_batch(waiting.take_batch(), send)
    return results


async def _code_batch(batch: list[bytes], send: _Send) -> Results:
    results: dict[int, bytes | BitrillError] = {}
    while places := [place for place in range(len(batch)) if place not in results]:
        try:
            answers = await send([batch[place] for place in places])
        except LimitError as error:
            # An oversized record is sent in a batch of its own, so only that record fails.
            if len(batch[0]) > BATCH_SIZE:
                return [error]
            raise
        if len(answers) != len(places):
            raise ServiceError("the server did not answer each record of a batch")
        for place, answer in zip(places, answers, strict=True):
            if not answer.HasField("error"):
                results[place] = answer.output
            elif answer.error.reason != ERROR_REASON_RESPONSE_FULL or place == places[0]:
                results[place] = from_error(answer.error)
    return [results[place] for place in range(len(batch))]
