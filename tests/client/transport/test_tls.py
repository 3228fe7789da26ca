"""Whom a client trusts. test_connection.py has the cases of mutual TLS."""

import ssl
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import grpc
import pytest
import trustme
from grpc_health.v1 import health, health_pb2_grpc

import bitrill
from bitrill_client import Tls, UnavailableError

AUTHORITY, OTHER = trustme.CA(), trustme.CA()


@pytest.fixture(autouse=True)
def no_roots_in_the_environment(monkeypatch):
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR", "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def ca(tmp_path):
    AUTHORITY.cert_pem.write_to_path(tmp_path / "ca.pem")
    OTHER.cert_pem.write_to_path(tmp_path / "other.pem")
    return tmp_path / "ca.pem"


@pytest.fixture
def serve():
    """A bare gRPC server, since ours would not start with some of these certificates."""
    server = grpc.server(ThreadPoolExecutor(1))
    health_pb2_grpc.add_HealthServicer_to_server(health.HealthServicer(), server)

    def serve(name="127.0.0.1", **validity):
        leaf = AUTHORITY.issue_cert(name, **validity)
        pair = leaf.private_key_pem.bytes(), leaf.cert_chain_pems[0].bytes()
        port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([pair]))
        server.start()
        return f"127.0.0.1:{port}"

    yield serve
    server.stop(None).wait()


def refusal(client):
    with pytest.raises(UnavailableError) as raised:
        client.healthy()
    return str(raised.value)


@pytest.mark.parametrize("form", [str, lambda path: path, Tls], ids=["str", "Path", "Tls"])
def test_a_path_names_the_one_authority_to_trust(connect, serve, ca, form, monkeypatch):
    address = serve()
    assert connect(address, tls=form(ca)).healthy()
    monkeypatch.setenv("SSL_CERT_FILE", str(ca))
    assert "--ca-cert" in refusal(
        connect(address, tls=form(ca.with_name("other.pem")), retry_for=0)
    )


@pytest.mark.parametrize("tls", [b"ca.pem", ssl.create_default_context(), {"ca_cert": "ca.pem"}])
def test_anything_else_is_refused_at_once(connect, nobody, tls):
    with pytest.raises(TypeError, match="tls takes"):
        connect(nobody, tls=tls)


@pytest.mark.parametrize(
    "variable", ["SSL_CERT_FILE", "SSL_CERT_DIR", "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH"]
)
def test_the_environment_names_authorities(connect, serve, ca, monkeypatch, variable):
    address = serve()
    monkeypatch.setenv("SSL_CERT_FILE", str(ca.with_name("other.pem")))
    assert "--ca-cert" in refusal(connect(address, tls=True, retry_for=0))
    ca.with_name("1a2b3c4d.0").symlink_to(ca)
    monkeypatch.setenv(variable, str(ca.parent if variable.endswith("DIR") else ca))
    assert connect(address, tls=True).healthy()


@pytest.mark.parametrize("file", ["missing.pem", __file__])
def test_an_unusable_ssl_cert_file_is_named(connect, nobody, monkeypatch, file):
    monkeypatch.setenv("SSL_CERT_FILE", file)
    with pytest.raises(bitrill.OptionError, match="SSL_CERT_FILE"):
        connect(nobody, tls=True)


def test_a_certificate_for_another_name_needs_that_name(connect, serve, ca):
    address = serve("bitrill.example")
    for name in (None, "other.example"):
        client = connect(address, tls=Tls(ca, server_name=name), retry_for=0)
        assert "another name: give that name with --tls-server-name" in refusal(client)
    assert connect(address, tls=Tls(ca, server_name="bitrill.example")).healthy()
    with pytest.raises(bitrill.OptionError, match="must be a host"):
        connect(address, tls=Tls(ca, server_name="https://bitrill.example"))


@pytest.mark.parametrize(
    ("limit", "year", "cause"), [("not_after", 2020, "has expired"), ("not_before", 2999, "clock")]
)
def test_a_certificate_out_of_its_time(connect, serve, ca, limit, year, cause):
    address = serve(**{limit: datetime(year, 1, 1, tzinfo=UTC)})
    assert cause in refusal(connect(address, tls=ca, retry_for=0))


def test_a_server_without_tls(connect, server, ca):
    client = connect(server.address, tls=ca, retry_for=0)
    assert "does not speak TLS: leave out --tls" in refusal(client)
