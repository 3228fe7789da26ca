"""Whether certificates can be served, and until when."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import PublicKeyAlgorithmOID

from bitrill_daemon.errors import StartError

_BLOCK = re.compile(rb"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)
_NEVER = datetime.max.replace(tzinfo=UTC)


def check_chain(pem: bytes, path: Path, *, only_first: bool = False) -> datetime:
    """Refuse certificates that are not valid now. Return the chain's earliest expiry."""
    now, chain = datetime.now(UTC), list(_parsed(pem))
    for number, certificate in enumerate(chain[:1] if only_first else chain, 1):
        which = f"certificate {number} in {path}" if number > 1 else f"the certificate {path}"
        start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
        if end < now:
            raise StartError(f"{which} expired on {end:%F %T %Z}: renew it")
        if start > now:
            raise StartError(f"{which} is not valid until {start:%F %T %Z}: check the clock")
    return min((each.not_valid_after_utc for each in chain), default=_NEVER)


def check_authorities(pem: bytes, name: str) -> datetime:
    """Return the next expiry. Bundles often keep expired authorities, which do no harm."""
    now, ends = datetime.now(UTC), [each.not_valid_after_utc for each in _parsed(pem)]
    if ends and max(ends) < now:
        raise StartError(f"the {name} expired on {max(ends):%F %T %Z}: renew it")
    return min((end for end in ends if end >= now), default=_NEVER)


def has_key_for_grpc(chain: bytes) -> bool:
    """Whether the key is RSA, P-256 or P-384. gRPC loads other kinds, but then fails handshakes."""
    if not (certificate := next(_parsed(chain), None)):
        return True
    with suppress(ValueError, UnsupportedAlgorithm):
        if isinstance(key := certificate.public_key(), ec.EllipticCurvePublicKey):
            return isinstance(key.curve, ec.SECP256R1 | ec.SECP384R1)
    return certificate.public_key_algorithm_oid == PublicKeyAlgorithmOID.RSAES_PKCS1_v1_5


def _parsed(pem: bytes) -> Iterator[x509.Certificate]:
    for block in _BLOCK.findall(pem):
        with suppress(ValueError, x509.InvalidVersion):  # this parser is stricter than TLS
            yield x509.load_pem_x509_certificate(block)
