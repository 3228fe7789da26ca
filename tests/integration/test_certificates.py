"""Certificates that only the openssl command can make."""

import signal

import grpc

from tests.integration.programs import run
from tests.server.wire import Wire
from tests.servers import Server, wait_for


def issue(folder, curve_encoding):
    for command in (
        f"ecparam -name prime256v1 -param_enc {curve_encoding} -genkey -noout -out key",
        "req -x509 -key key -subj /CN=server -addext subjectAltName=IP:127.0.0.1 -out cert",
    ):
        run("openssl", *command.split(), cwd=folder)
    return grpc.ssl_channel_credentials((folder / "cert").read_bytes())


def test_a_certificate_that_grpc_will_not_serve_is_a_failed_reload(tmp_path):
    old = issue(tmp_path, "named_curve")
    with Server(tmp_path, tls_cert=tmp_path / "cert", tls_key=tmp_path / "key") as server:
        issue(tmp_path, "explicit")
        server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: any("gRPC" in each["cause"] for each in server.events("reload-failed")))
        assert server.metric("bitrill_reload_ok", files="tls") == 0
        assert not server.events("reloaded")
        with Wire(server, credentials=old) as wire:
            assert wire.capabilities()
