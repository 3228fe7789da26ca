"""Serves Prometheus metrics over HTTP."""

from prometheus_client import CollectorRegistry, start_http_server

from bitrill_daemon.addresses import Address
from bitrill_daemon.errors import StartError, cause_of


def serve_metrics(address: Address, registry: CollectorRegistry) -> Address:
    """Serve on a background thread. Return the address, with the port that was bound."""
    try:
        server, _ = start_http_server(address.port, address.host, registry)
    except OSError as error:
        raise StartError(f"cannot serve metrics on {address}: {cause_of(error)}") from None
    return address._replace(port=server.server_port)
