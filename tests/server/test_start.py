"""A server that cannot run as it was set up says why in one line."""

import socket
import subprocess

import pytest

from tests.server.certificates import write_certificates
from tests.servers import COMMAND, as_flags, clean_environment


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_certificates(tmp_path_factory.mktemp("start"))
    (folder / "notes").write_text("neither a database nor a certificate\n" * 10)
    return folder


def failure_of(folder, variables=(), **settings):
    done = subprocess.run(
        [COMMAND, *as_flags({"listen": "127.0.0.1:0", **settings})],
        cwd=folder,
        env=clean_environment() | dict(variables),
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (done.returncode, done.stdout) == (1, "")
    (line,) = done.stderr.splitlines()
    return line.removeprefix("bitrill-server: ")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"max_memory": "lots"}, "--max-memory: 'lots' is not a size"),
        ({"auth_file": ""}, "--auth-file needs a value"),
        ({"auth_file": "~no-such-user/tokens"}, "cannot read the token file ~no-such-user/tokens"),
        ({"settings_file": "missing"}, "cannot read the settings file missing: No such file"),
        ({"listen": ":0"}, "0.0.0.0:0 is beyond loopback"),
        ({"listen": ":0", "tls_cert": "server", "tls_key": "server-key"}, "beyond loopback"),
        ({"tls_client_ca": "ca"}, "TLS needs both --tls-cert and --tls-key"),
        ({"tls_cert": "missing", "tls_key": "server-key"}, "cannot read the certificate missing"),
        ({"tls_cert": "notes", "tls_key": "server-key"}, "notes holds no certificate"),
        ({"tls_cert": "server", "tls_key": "client-key"}, "client-key does not match server"),
        ({"registry": "missing/codebooks.db"}, "codebooks.db: No such file or directory"),
        ({"registry": "notes"}, "notes: file is not a database"),
    ],
)
def test_a_bad_setting_is_named(folder, settings, cause):
    assert cause in failure_of(folder, **settings)


@pytest.mark.parametrize("setting", ["listen", "metrics_listen"])
def test_a_port_in_use(folder, setting):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        assert f"{address}: Address already in use" in failure_of(folder, **{setting: address})


def test_a_bad_variable_is_named(folder):
    assert failure_of(folder, {"BITRILL_MAX_STREAMS": "0"}).startswith("BITRILL_MAX_STREAMS: ")
