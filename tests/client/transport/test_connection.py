import time

import grpc
import pytest

import bitrill
from bitrill_client import (
    AccessError,
    BusyError,
    DeadlineError,
    ServiceError,
    Tls,
    UnavailableError,
)
from bitrill_client._transport.endpoint import CHANNEL_OPTIONS
from bitrill_client._transport.status import from_error
from bitrill_proto._reasons import LIBRARY_ERRORS, error_message, reason_of
from bitrill_proto._transport import SERVER_KEEPALIVE_OPTIONS
from bitrill_proto.v1 import common_pb2
from tests.client.feeds import answers, live
from tests.server.certificates import write_certificates
from tests.servers import Server, wait_for

ADMIN, CODER = "admin-" + "a" * 30, "coder-" + "c" * 30


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    return write_certificates(tmp_path_factory.mktemp("pem"))


@pytest.fixture(scope="module")
def guarded(pem):
    (pem / "tokens").write_text(f"{ADMIN} code,read,write\n{CODER} code\n")
    with Server(
        pem,
        tls_cert=pem / "server",
        tls_key=pem / "server-key",
        tls_client_ca=pem / "ca",
        auth_file=pem / "tokens",
        max_streams=2,
    ) as server:
        yield server


@pytest.fixture
def tls(pem):
    return Tls(pem / "ca", pem / "client", pem / "client-key")


def test_health_and_capabilities(client):
    assert client.healthy() is True
    capabilities = client.capabilities()
    assert capabilities.version == bitrill.__version__
    coders = {coder.name: coder for coder in capabilities.coders}
    assert list(coders) == bitrill.coders()
    assert "freeze" in coders["lzw"].options["when_full"]
    assert capabilities.limits["max_streams"] > 0
    assert capabilities.limits["max_stream_output"] is None


def test_a_server_that_is_down_is_reported_without_the_long_retries(connect, nobody):
    with pytest.raises(UnavailableError) as raised:
        list(connect(nobody, retry_for=10**6).compress([b"x"]))
    assert str(raised.value) == f"cannot reach the server at {nobody}: Connection refused"
    with pytest.raises(UnavailableError):
        connect(nobody, retry_for=0).healthy()


def test_the_clients_timeout_holds_for_plain_calls(connect, proxy):
    proxy.hook = lambda response: time.sleep(0.4)
    with pytest.raises(DeadlineError):
        connect(proxy.address, timeout=0.2).capabilities()


def test_mutual_tls_and_a_token_as_a_file_holds_it(connect, guarded, tls, name):
    client = connect(guarded.address, tls=tls, token=f"\ufeff{ADMIN}\r\n")
    client.codebooks.train(name, [b"hello"])
    packed = list(client.compress([b"hello"], codebook=name))
    assert list(client.expand(packed)) == [b"hello"]


def test_pem_files_as_notepad_saves_them(connect, guarded, pem, tmp_path):
    files = [tmp_path / name for name in ("ca", "client", "client-key")]
    for file in files:
        file.write_text((pem / file.name).read_text(), "utf-8-sig", newline="\r\n")
    assert connect(guarded.address, tls=Tls(*files)).healthy()


@pytest.mark.parametrize(
    ("files", "advice"),
    [
        (None, "wants TLS: give --tls"),
        ((), "no authority .* --ca-cert"),
        (("other-ca", "client", "client-key"), "no authority .* --ca-cert"),
        (("ca",), "demands a client certificate: give --client-cert"),
        (("ca", "stranger", "stranger-key"), "--client-cert.* --tls-client-ca"),
    ],
)
def test_a_failed_handshake_names_its_cause_and_its_flag(connect, guarded, pem, files, advice):
    tls = files is not None and Tls(*(pem / file for file in files))
    with pytest.raises(UnavailableError, match=f"{guarded.address}: .*{advice}"):
        connect(guarded.address, tls=tls, token=ADMIN, retry_for=0).healthy()


@pytest.mark.parametrize("token", [None, "wrong-token", CODER])
def test_a_refused_token_is_an_access_error(connect, guarded, tls, token):
    client = connect(guarded.address, tls=tls, token=token)
    assert client.healthy()
    with pytest.raises(AccessError):
        client.codebooks.list()
    with pytest.raises(AccessError):
        client.codebooks.train("refused", [bytes(1 << 18)] * 100)


def test_a_full_server_is_busy_and_healthy(connect, guarded, tls):
    client = connect(guarded.address, tls=tls, token=CODER)
    wait_for(lambda: guarded.metric("bitrill_open_calls") == 0)
    with live(client.compress) as first, live(client.compress) as second:
        answers(*first, [b"a"])
        answers(*second, [b"b"])
        with pytest.raises(BusyError, match="max-streams"):
            list(client.compress([b"c"]))
        assert client.healthy()
    wait_for(lambda: guarded.metric("bitrill_open_calls") == 0)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (("tokens",), "no PEM certificate"),
        (("ca", "client"), "both"),
        (("ca", "client", "server-key"), "its unencrypted key"),
    ],
)
def test_unusable_tls_files_are_named(connect, guarded, pem, files, cause):
    with pytest.raises(bitrill.OptionError, match=cause):
        connect(guarded.address, tls=Tls(*(pem / file for file in files)))


@pytest.mark.parametrize(
    "settings",
    [{"token": ""}, {"token": "sec ret"}, {"timeout": -1}, {"retry_for": -1}, {"replay_limit": -1}],
)
def test_bad_settings_are_refused_without_showing_a_token(connect, nobody, settings):
    with pytest.raises(bitrill.OptionError, match=next(iter(settings))) as raised:
        connect(nobody, **settings)
    assert "sec ret" not in str(raised.value)


def test_a_url_is_not_an_address(connect, nobody):
    with pytest.raises(bitrill.OptionError, match="HOST:PORT"):
        connect(f"http://{nobody}")


def test_a_port_that_cannot_exist_is_refused(connect):
    with pytest.raises(bitrill.OptionError, match="above 65535"):
        connect("127.0.0.1:99999")


def test_the_server_allows_the_clients_pings():
    allowed = dict(SERVER_KEEPALIVE_OPTIONS)["grpc.http2.min_ping_interval_without_data_ms"]
    assert dict(CHANNEL_OPTIONS)["grpc.keepalive_time_ms"] > allowed


def test_every_library_error_crosses_the_wire_as_itself():
    kinds = {getattr(bitrill, name) for name in bitrill.__all__ if name.endswith("Error")}
    assert set(LIBRARY_ERRORS.values()) == kinds - {bitrill.BitrillError}
    for kind in LIBRARY_ERRORS.values():
        assert type(from_error(error_message(reason_of(kind()), "why"))) is kind


def test_a_newer_servers_reason_falls_back_on_its_code_and_its_text_stays_text():
    denied = grpc.StatusCode.PERMISSION_DENIED.value[0]
    error = from_error(common_pb2.Error(code=denied, reason=999, message="no\x1b[2J\nentry"))
    assert (type(error), str(error)) == (AccessError, "no [2J entry")
    assert type(from_error(common_pb2.Error(code=99, reason=999))) is ServiceError
