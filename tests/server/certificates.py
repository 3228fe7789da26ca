"""PEM files for tests of TLS."""

from datetime import UTC, datetime, timedelta

import grpc
import trustme


def write_certificates(folder):
    """`ca` signs `server` and `client`, and `other-ca` signs `stranger`. Each has a `NAME-key`."""
    ours, other = trustme.CA(), trustme.CA()
    ours.cert_pem.write_to_path(folder / "ca")
    other.cert_pem.write_to_path(folder / "other-ca")
    for owner, leaf in {
        "server": ours.issue_cert("127.0.0.1"),
        "client": ours.issue_cert("client.example"),
        "stranger": other.issue_cert("client.example"),
    }.items():
        leaf.cert_chain_pems[0].write_to_path(folder / owner)
        leaf.private_key_pem.write_to_path(folder / f"{owner}-key")
    return folder


def in_days(days):
    return datetime.now(UTC) + timedelta(days=days)


def tls_files(ca, days=90):
    leaf = ca.issue_cert("127.0.0.1", not_after=in_days(days))
    return {"cert": leaf.cert_chain_pems[0].bytes(), "key": leaf.private_key_pem.bytes()}


def trusting(ca, client_ca=None, name="client.example"):
    if client_ca is None:
        return grpc.ssl_channel_credentials(ca.cert_pem.bytes())
    leaf = client_ca.issue_cert(name, organization_unit_name="tests")
    pems = ca.cert_pem, leaf.private_key_pem, leaf.cert_chain_pems[0]
    return grpc.ssl_channel_credentials(*(pem.bytes() for pem in pems))
