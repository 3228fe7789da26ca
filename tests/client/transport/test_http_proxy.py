import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from bitrill_client import UnavailableError
from bitrill_client._transport.endpoint import is_loopback


@pytest.fixture(autouse=True)
def no_proxy_settings(monkeypatch):
    for name in ("no_proxy", "no_grpc_proxy", "grpc_proxy", "https_proxy", "http_proxy"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("variable", ["http_proxy", "https_proxy", "grpc_proxy"])
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "ipv4:127.0.0.1"])
def test_a_proxy_does_not_capture_loopback(connect, server, nobody, monkeypatch, variable, host):
    monkeypatch.setenv(variable, f"http://{nobody}")
    assert connect(f"{host}:{server.port}").healthy()


def test_other_hosts_go_through_the_proxy_which_the_error_names(connect, monkeypatch):
    def refuse():
        with proxy.accept()[0] as connection:
            request = connection.recv(4096)
            connection.sendall(b"HTTP/1.0 403 Forbidden\r\n\r\n")
        proxy.close()
        return request

    with socket.create_server(("127.0.0.1", 0)) as proxy, ThreadPoolExecutor(1) as thread:
        proxy.settimeout(60)
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{proxy.getsockname()[1]}")
        request = thread.submit(refuse)
        with pytest.raises(UnavailableError, match="through http_proxy"):
            connect("bitrill.invalid:50051", retry_for=0).healthy()
    assert request.result().startswith(b"CONNECT bitrill.invalid:50051")


def test_every_spelling_of_loopback():
    hosts = ["127.8.9.1", "LocalHost", "localhost.", "a.localhost", "[::1]", "[::]", "0.0.0.0"]
    targets = [*hosts, "::1", "[::ffff:127.0.0.1]:1", "ipv6:[::1]:1,[::1]:2", "dns:localhost:1"]
    targets += [f"{scheme}{host}:1" for host in hosts for scheme in ("", "dns:///")]
    assert all(map(is_loopback, targets))
    others = [
        "localhost.example:1",
        "127.0.0.1.example:1",
        "dns://127.0.0.1/a:1",
        "[2001:db8::1]:1",
    ]
    assert not any(map(is_loopback, others))
