"""Each RPC's handler and scope. An RPC that is missing here stops the server's start."""

from collections.abc import AsyncIterator
from typing import Any

from grpc_health.v1 import health
from grpc_reflection.v1alpha import reflection, reflection_pb2

from bitrill_proto.v1 import classes_pb2, codebooks_pb2, compression_pb2, relay_pb2
from bitrill_server._access.tokens import CODE, READ, RELAY, WRITE
from bitrill_server._calls.call import Call
from bitrill_server._calls.dispatch import Route
from bitrill_server._rpcs import classes, codebooks, records
from bitrill_server._rpcs.capabilities import get_capabilities
from bitrill_server._rpcs.compress import compress
from bitrill_server._rpcs.expand import expand
from bitrill_server._rpcs.relay import relay


async def _reflect(call: Call[reflection_pb2.ServerReflectionRequest]) -> None:
    async def requests() -> AsyncIterator[reflection_pb2.ServerReflectionRequest]:
        while (request := await call.read()) is not None:
            yield request

    names = [health.SERVICE_NAME, *(service.full_name for service in ROUTES)]
    servicer: Any = reflection.aio.ReflectionServicer(names)
    async for response in servicer.ServerReflectionInfo(requests(), None):
        await call.write(response)


ROUTES: dict[Any, dict[str, Route]] = {
    compression_pb2.DESCRIPTOR.services_by_name["CompressionService"]: {
        "Compress": Route(CODE, compress),
        "Expand": Route(CODE, expand),
        "CompressRecords": Route(CODE, records.compress_records),
        "ExpandRecords": Route(CODE, records.expand_records),
        "GetCapabilities": Route(CODE, get_capabilities),
    },
    codebooks_pb2.DESCRIPTOR.services_by_name["CodebookService"]: {
        "PutCodebook": Route(WRITE, codebooks.put_codebook),
        "TrainCodebook": Route(WRITE, codebooks.train_codebook),
        "GetCodebook": Route(READ, codebooks.get_codebook),
        "ListCodebooks": Route(READ, codebooks.list_codebooks),
        "RetireCodebook": Route(WRITE, codebooks.retire_codebook),
        "PurgeCodebook": Route(WRITE, codebooks.purge_codebook),
    },
    classes_pb2.DESCRIPTOR.services_by_name["ClassService"]: classes.ROUTES,
    relay_pb2.DESCRIPTOR.services_by_name["RelayService"]: {
        "Relay": Route(RELAY, relay),
    },
    reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"]: {
        "ServerReflectionInfo": Route(None, _reflect),
    },
}
