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

from bitrill_server._start_error import StartError

_BLOCK = re.compile(rb"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)
_NEVER = datetime.max.replace(tzinfo=UTC)


def check_chain(pem: bytes, path: Path) -> datetime:
    """Return the first end, since a chain needs all of its certificates."""
    now, chain = datetime.now(UTC), list(_parsed(pem))
    if chain and not _has_usable_key(chain[0]):
        raise StartError(f"the certificate {path} needs a key that gRPC takes: RSA, P-256 or P-384")
    for number, certificate in enumerate(chain, 1):
        which = f"certificate {number} in {path}" if number > 1 else f"the certificate {path}"
        start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
        if end < now:
            raise StartError(f"{which} expired on {end:%F %T %Z}: renew it")
        if start > now:
            raise StartError(f"{which} is not valid until {start:%F %T %Z}: check the clock")
    return min((each.not_valid_after_utc for each in chain), default=_NEVER)


def check_authorities(pem: bytes, path: Path) -> datetime:
    """Return the next end. Bundles often keep expired authorities, which do no harm."""
    now, ends = datetime.now(UTC), [each.not_valid_after_utc for each in _parsed(pem)]
    if ends and max(ends) < now:
        raise StartError(f"the client CA file {path} expired on {max(ends):%F %T %Z}: renew it")
    return min((end for end in ends if end >= now), default=_NEVER)


def _has_usable_key(certificate: x509.Certificate) -> bool:
    """gRPC loads other kinds without a word, and then fails every handshake."""
    with suppress(ValueError, UnsupportedAlgorithm):
        if isinstance(key := certificate.public_key(), ec.EllipticCurvePublicKey):
            return isinstance(key.curve, ec.SECP256R1 | ec.SECP384R1)
    return certificate.public_key_algorithm_oid == PublicKeyAlgorithmOID.RSAES_PKCS1_v1_5


def _parsed(pem: bytes) -> Iterator[x509.Certificate]:
    for block in _BLOCK.findall(pem):
        with suppress(ValueError, x509.InvalidVersion):  # this parser is stricter than TLS
            yield x509.load_pem_x509_certificate(block)
