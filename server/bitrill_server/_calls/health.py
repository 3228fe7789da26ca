"""gRPC's health service. It needs no token and is never refused, but the memory guard sees it."""

from collections.abc import Awaitable, Callable
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from grpc_health.v1 import health
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from bitrill_server._calls.channel import SMALL_MESSAGE, Channel
from bitrill_server._calls.memory_guard import MemoryGuard
from bitrill_server._errors import Refusal

_STRANGERS = "health"  # the guard counts all health checks as one caller


def health_handlers(servicer: Any, guard: MemoryGuard) -> grpc.GenericRpcHandler:
    async def read_request(context: Any) -> HealthCheckRequest | None:
        channel = Channel(context)
        guard.watch(channel, _STRANGERS)
        try:
            encoded = await channel.read()
            if encoded is not None and len(encoded) <= SMALL_MESSAGE:
                return HealthCheckRequest.FromString(encoded)
            guard.check()
        except (Refusal, DecodeError):
            pass
        finally:
            guard.forget(channel)
        return None

    async def check(request: HealthCheckRequest, context: Any) -> None:
        await context.write(await servicer.Check(request, context))

    def handler(answer: Callable[[HealthCheckRequest, Any], Awaitable[None]]) -> Any:
        async def serve(_requests: object, context: Any) -> None:
            if (request := await read_request(context)) is not None:
                await answer(request, context)
            else:
                context.set_code(grpc.StatusCode.INVALID_ARGUMENT)
                context.set_details("the request is not a health check")

        encode = HealthCheckResponse.SerializeToString
        return grpc.stream_stream_rpc_method_handler(serve, response_serializer=encode)

    by_name = {"Check": handler(check), "Watch": handler(servicer.Watch)}
    return grpc.method_handlers_generic_handler(health.SERVICE_NAME, by_name)
