"""The HTTP API: a thin layer over the same registry calls and access rules as gRPC."""
