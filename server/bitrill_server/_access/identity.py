"""Which calls count as one caller's, when the server is shared out."""

from typing import Any

from grpc import aio

from bitrill_server._access.tokens import Caller


def identity_of(caller: Caller, context: aio.ServicerContext[Any, Any]) -> str:
    """The token, else the client certificate, else the address."""
    if caller.digest:
        return f"token {caller.digest.hex()}"
    peer = context.auth_context()
    if "x509_pem_cert" in peer:
        # By its names, so that a renewed certificate brings no second share.
        names = *peer.get("x509_subject", ()), *peer.get("x509_subject_alternative_name", ())
        return f"certificate {sorted(names)}"
    return f"address {context.peer().rpartition(':')[0]}"
