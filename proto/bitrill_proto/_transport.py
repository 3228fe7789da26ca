"""Sizes and timings that the clients and the server must agree on."""

# gRPC's default limit on a received message, which responses stay under.
MAX_MESSAGE_SIZE = 4 << 20
# What that leaves for a response's outputs or results, beside its other fields.
MAX_PAYLOAD_SIZE = MAX_MESSAGE_SIZE - 1024

# The batch that every server accepts, and so the largest that the clients send.
BATCH_SIZE = 1 << 20
BATCH_CHUNKS = 1024

MIN_FRAME_SIZE = 64 << 10

_PING_INTERVAL_MS = 20_000
_PING_TIMEOUT_MS = 10_000

# Both ends ping, so that each notices a peer that vanished without closing its socket.
KEEPALIVE_OPTIONS = (
    ("grpc.keepalive_time_ms", _PING_INTERVAL_MS),
    ("grpc.keepalive_timeout_ms", _PING_TIMEOUT_MS),
    ("grpc.http2.ping_timeout_ms", _PING_TIMEOUT_MS),
    ("grpc.http2.max_pings_without_data", 0),
)

# Without these, a server answers pings less than five minutes apart with GOAWAY.
SERVER_KEEPALIVE_OPTIONS = (
    *KEEPALIVE_OPTIONS,
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.min_ping_interval_without_data_ms", _PING_INTERVAL_MS // 2),
)
