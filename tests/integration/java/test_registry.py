"""The package bitrill.registry, against a real server."""

import subprocess
from pathlib import Path

import pytest
import trustme

import bitrill
from bitrill_client import Client
from tests import samples
from tests.integration.java.jobs import JAR
from tests.integration.programs import http_outage, program, run
from tests.server.certificates import write_certificates
from tests.servers import Server, wait_for

EVENT = samples.json_events(1)[0]
TOKENS = "the-owner-s-token read write\nthe-reader-s-token read\n"


class Shell:
    """A JVM that does one command at a time. RegistryShell.java lists them."""

    def __init__(self, process, log):
        self.process, self.log = process, log.read_text

    def __call__(self, command, argument="", **settings):
        words = [command, argument, *(word for pair in settings.items() for word in pair)]
        print(*words, sep="\t", file=self.process.stdin, flush=True)
        return self.process.stdout.readline().rstrip("\n")

    def connect(self, server, scheme="http", **settings):
        assert self("connect", f"{scheme}://{server.http_address}", **settings) == "ok"

    def compress(self):
        return self("compress", EVENT.hex())


@pytest.fixture(scope="module")
def shell_classes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shell")
    run("javac", "-cp", JAR, "-d", folder, Path(__file__).with_name("RegistryShell.java"))
    return folder


@pytest.fixture
def shell(shell_classes, tmp_path):
    """The jar is on the module path, which checks that it exports and requires enough."""
    module = ("--module-path", JAR, "--add-modules", "bitrill")
    command = [program("java"), "-XX:TieredStopAtLevel=1", *module, "-cp", shell_classes]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    log = tmp_path / "java.log"
    with (
        log.open("w") as errors,
        subprocess.Popen([*command, "RegistryShell"], stderr=errors, **pipes) as process,
    ):
        yield Shell(process, log)
        process.kill()


@pytest.fixture
def server(tmp_path):
    (tmp_path / "tokens").write_text(TOKENS)
    settings = {"auth_file": tmp_path / "tokens", "http_public": "prices"}
    with Server(tmp_path, http_listen="127.0.0.1:0", **settings) as server:
        yield server


@pytest.fixture
def codebooks(server):
    with Client(server.address, token="the-owner-s-token", cache_dir=None) as client:
        yield client.codebooks


def train(codebooks, name, seed):
    return codebooks.train(name, samples.json_events(50, seed=seed))


def record_of(codebooks, version, coder="mix"):
    return bitrill.RecordCodec(codebooks.get(version.id), coder).compress(EVENT).hex()


def messages_by_version(codebooks, name):
    counts = {}
    for hour in codebooks.usage(name):
        counts[hour.version] = counts.get(hour.version, 0) + hour.messages
    return counts


def test_it_follows_rollouts_and_retirements(shell, server, codebooks, tmp_path):
    shell.connect(server, token="the-reader-s-token", cache=tmp_path / "cache")
    assert shell("follow", "orders").startswith("UnknownCodebookException")
    first = train(codebooks, "orders", 1)
    assert shell("follow", "orders", coder="mix-fast") == "ok"
    assert shell.compress() == record_of(codebooks, first, "mix-fast")

    second = train(codebooks, "orders", 2)
    wait_for(lambda: shell("codebook") == second.id)
    assert shell.compress() == record_of(codebooks, second, "mix-fast")
    wait_for(lambda: messages_by_version(codebooks, "orders") == {1: 1, 2: 1})
    codebooks.rollback("orders")
    wait_for(lambda: shell("codebook") == first.id)

    old_record = shell.compress()
    codebooks.retire(first.id)
    wait_for(lambda: shell.compress().startswith("RetiredCodebookException"))
    assert shell("follow", "orders@1").startswith("RetiredCodebookException")
    assert shell("read", old_record) == EVENT.hex()
    third = train(codebooks, "orders", 3)
    wait_for(lambda: shell("codebook") == third.id)

    codebooks.purge(first.id)
    shell.connect(server, token="the-reader-s-token")
    assert shell("read", old_record).startswith("PurgedCodebookException")


def test_an_outage_stops_only_what_needs_the_registry(shell, server, codebooks, tmp_path):
    unseen, current = (record_of(codebooks, train(codebooks, "orders", seed)) for seed in (1, 2))
    access = {"token": "the-reader-s-token", "cache_dir": tmp_path / "cache"}
    shell.connect(server, token=access["token"], cache=access["cache_dir"])
    assert shell("follow", "orders") == "ok"

    with http_outage(server):
        wait_for(lambda: "orders stays at orders@2" in shell.log())
        assert [shell.compress() for _ in range(3)] == [current] * 3
        shell.connect(server, token=access["token"], cache=access["cache_dir"])
        assert shell("read", current) == EVENT.hex()
        assert shell("read", unseen).startswith("UnavailableException")
        assert shell("follow", "orders").startswith("UnavailableException")
        with Client(server.address, **access) as python:
            assert python.codebooks.find(current[2:10]).name == "orders"
    assert shell("read", unseen) == EVENT.hex()
    wait_for(lambda: messages_by_version(codebooks, "orders") == {2: 3})

    for file in access["cache_dir"].glob("codebooks/*"):
        file.write_bytes(file.read_bytes()[:-1])
    shell.connect(server, token=access["token"], cache=access["cache_dir"])
    assert shell("read", current) == EVENT.hex()


def test_access_and_the_last_report(shell, server, codebooks):
    train(codebooks, "orders", 1)
    train(codebooks, "prices", 1)
    shell.connect(server)
    assert shell("follow", "orders").startswith("AccessException")

    # A public class is followed with no token, although every report is refused.
    assert shell("follow", "prices", learn=True) == "ok"
    wait_for(lambda: "not learning prices: reporting needs a token" in shell.log())
    second = train(codebooks, "prices", 2)
    expected = record_of(codebooks, second)
    wait_for(lambda: shell.compress() == expected)
    assert shell("close") == "ok"
    assert shell.log().count("not learning") == 1

    shell.connect(server, token="the-reader-s-token")
    assert shell("follow", "orders@1", millis=600_000) == "ok"
    shell.compress()
    shell.process.stdin.close()  # the JVM exits, and the codec was never closed
    wait_for(lambda: messages_by_version(codebooks, "orders") == {1: 1})


def test_mutual_tls_with_each_form_of_key(shell, tmp_path):
    write_certificates(tmp_path)
    clients = trustme.CA()
    clients.cert_pem.write_to_path(tmp_path / "clients")
    for kind in trustme.KeyType:
        leaf = clients.issue_cert("client.example", key_type=kind)
        leaf.cert_chain_pems[0].write_to_path(tmp_path / kind.name)
        leaf.private_key_pem.write_to_path(tmp_path / f"{kind.name}-key")
    (tmp_path / "PKCS8").write_bytes((tmp_path / "RSA").read_bytes())
    run("openssl", "pkey", "-in", tmp_path / "RSA-key", "-out", tmp_path / "PKCS8-key")

    files = {"tls_cert": "server", "tls_key": "server-key", "tls_client_ca": "clients"}
    tls = {setting: tmp_path / name for setting, name in files.items()}
    with Server(tmp_path, http_listen="127.0.0.1:0", **tls) as server:
        for name in ("RSA", "ECDSA", "PKCS8"):
            shell.connect(server, "https", ca=tmp_path / "ca", cert=tmp_path / name)
            assert (shell("follow", "json"), shell("close")) == ("ok", "ok")
        shell.connect(server, "https", ca=tmp_path / "ca")
        assert shell("follow", "json").startswith("UnavailableException")
        shell.connect(server, "https", ca=tmp_path / "other-ca", cert=tmp_path / "RSA")
        assert "SSLHandshakeException" in shell("follow", "json")
        url = f"https://{server.http_address}"
        assert "holds no certificate" in shell("connect", url, ca=tmp_path / "server-key")
