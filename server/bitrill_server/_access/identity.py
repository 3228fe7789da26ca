"""Decides which calls belong to the same caller, for the per-caller limits."""

import ssl
from contextlib import suppress
from functools import lru_cache
from hashlib import sha256
from typing import Any
from urllib.parse import unquote

from cryptography import x509
from grpc import aio

from bitrill_server._access.tokens import Caller


def identity_from(caller: Caller, certificate: bytes | None, address: str) -> str:
    """The token, else the client certificate (in DER), else the IP address."""
    if caller.digest:
        return f"token {caller.digest.hex()}"
    return f"certificate {_names_in(certificate)}" if certificate else f"address {address}"


def identity_of(caller: Caller, context: aio.ServicerContext[Any, Any]) -> str:
    """The same for a gRPC call, so that a caller has one share over both protocols."""
    if caller.digest:
        return identity_from(caller, None, "")
    pems = context.auth_context().get("x509_pem_cert", ())
    certificate = next((ssl.PEM_cert_to_DER_cert(pem.decode()) for pem in pems), None)
    host = context.peer().partition(":")[2].rpartition(":")[0]  # of ipv6:%5B::1%5D:7000
    return identity_from(caller, certificate, unquote(host).strip("[]"))


@lru_cache(maxsize=1024)
def _names_in(certificate: bytes) -> str:
    """Return the certificate's names. A renewed one has the same, and so gets no second share."""
    try:
        parsed = x509.load_der_x509_certificate(certificate)
        names = [parsed.subject.rfc4514_string()]
        with suppress(x509.ExtensionNotFound):
            others = parsed.extensions.get_extension_for_class(x509.SubjectAlternativeName)
            names += sorted(str(name.value) for name in others.value)
    except (ValueError, x509.DuplicateExtension, x509.InvalidVersion):
        return sha256(certificate).hexdigest()  # TLS accepts some that this parser does not
    return " ".join(filter(None, names))
