"""The health service behaves as gRPC's own, though the server reads its requests itself."""

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.server.wire import TIMEOUT, refused


def test_a_watch_begins_with_the_status(wire):
    stub = health_pb2_grpc.HealthStub(wire.channel)
    watch = stub.Watch(health_pb2.HealthCheckRequest(), timeout=TIMEOUT)
    assert next(watch).status == health_pb2.HealthCheckResponse.SERVING
    watch.cancel()


def test_an_unknown_service_is_not_found(wire):
    with refused("NOT_FOUND"):
        wire.health("no.such.Service")


@pytest.mark.parametrize("request_bytes", [b"\xff", bytes(1 << 20)], ids=["junk", "large"])
def test_anything_else_is_refused(wire, request_bytes):
    with refused("INVALID_ARGUMENT", saying="not a health check"):
        wire.channel.unary_unary("/grpc.health.v1.Health/Check")(request_bytes, timeout=TIMEOUT)
