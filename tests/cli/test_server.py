"""The command against a real server."""

import json
import os
import stat
from pathlib import Path

import ncompress
import pytest
import trustme

import bitrill
from bitrill import Codebook
from bitrill_client import Client
from tests.cli.command import (
    LOG,
    attempt,
    names,
    on_terminal,
    read_until,
    refusal,
    run,
    running,
)
from tests.samples import noise
from tests.servers import Server


@pytest.fixture
def remote(server):
    return "--server", server.address


def test_either_end_may_be_remote(remote):
    packed = run("compress", *remote, "--coder", "lzw", "-O", "max_bits=12", input=LOG)
    assert packed == bitrill.compress(LOG, "lzw", max_bits=12)
    assert run("expand", *remote, input=packed) == LOG
    assert ncompress.decompress(run("compress", *remote, "--format", "Z", input=LOG)) == LOG


def test_lines_come_through_the_server_at_once(remote):
    with (
        running("compress", "--lines", *remote) as compressing,
        running("expand", *remote, stdin=compressing.stdout) as expanding,
    ):
        for line in (b"first\n", b"second\n"):
            compressing.stdin.write(line)
            assert read_until(expanding.stdout.fileno(), line) == line
        compressing.stdin.close()
        assert expanding.communicate() == (b"", b"")


def test_a_bad_file_takes_nothing_from_the_next(remote):
    data = noise(1 << 20)
    Path("bad.rill").write_bytes(data * 16)
    Path("good.rill").write_bytes(bitrill.compress(data, "rle"))
    assert "bad.rill: not a Bitrill" in refusal("expand", "-q", *remote, "bad.rill", "good.rill")
    assert Path("good").read_bytes() == data


def test_a_server_that_is_down_takes_one_line(log, dead_address, monkeypatch):
    monkeypatch.setenv("BITRILL_SERVER", dead_address)
    assert dead_address in refusal("compress", "--rm", log, log)
    assert dead_address in refusal("health")
    assert (names(), log.read_bytes()) == (["app.log"], LOG)
    assert "--local" in refusal("compress", "-T2", log)


def test_the_life_of_a_class(remote, log, dead_address, monkeypatch, tmp_path):
    trained = attempt("codebook", "train", "life", "--lines", log, *remote)
    assert b"stored as life@1" in trained.stderr
    assert names() == ["app.log"]
    first = Codebook.train("life", LOG.splitlines(keepends=True))
    packed = run("compress", "--local", "--codebook", "life", *remote, input=LOG[:300])
    assert packed == bitrill.compress(LOG[:300], codebook=first)

    Codebook.train("life", [LOG[:999]]).save("second")
    assert run("codebook", "push", "second", *remote).startswith(b"life@2 ")
    run("codebook", "retire", "life@1", *remote)
    listed = json.loads(run("codebook", "list", "life", "--all", "--json", *remote))
    assert [(row["version"], row["retired"]) for row in listed] == [(1, True), (2, False)]
    assert "retired" in refusal("compress", "--local", "--codebook", "life@1", *remote)

    # On another machine, follow the error's advice. The data then expands with the server down.
    monkeypatch.setenv("BITRILL_CACHE_DIR", str(tmp_path))
    advice = refusal("expand", input=packed).split("`")[1].replace("ADDR", remote[1])
    run(*advice.split()[1:], "-o", "pulled")
    assert Codebook.load("pulled") == first
    assert run("expand", "--local", "--server", dead_address, input=packed) == LOG[:300]

    [cached] = tmp_path.rglob("*.codebook")
    cached.write_bytes(b"damaged")
    assert run("expand", "--local", *remote, input=packed) == LOG[:300]


def test_purging_asks_first(remote):
    run("codebook", "train", "erased", "--lines", "--scrub", *remote, input=LOG)
    packed = run("compress", "--local", "--codebook", "erased", *remote, input=LOG[:300])
    run("codebook", "retire", "erased@1", *remote)
    purge = "codebook", "purge", "erased@1", *remote
    assert "--yes" in refusal(*purge, input=b"y\n")
    for answer, status in ((b"\n", 1), (b"y\n", 0)):
        assert run("expand", input=packed) == LOG[:300]
        with on_terminal(*purge, streams=["stdin"]) as (process, keyboard):
            assert b"never be expanded" in read_until(process.stderr.fileno(), b"[y/N]")
            os.write(keyboard, answer)
            assert process.wait() == status
    assert b"(purged)" in run(*purge, "--yes")
    assert b"purged" in run("codebook", "list", "erased", "--all", *remote)
    assert "was purged" in refusal("expand", "--local", *remote, input=packed)


def test_advice_on_codebooks_comes_through_a_server_too(remote):
    assert b"does not help mix" in attempt("compress", "--codebook", "json", *remote).stderr
    Codebook.train("beside", [LOG[:999]]).save("beside.codebook")
    assert "did you mean beside.codebook?" in refusal("compress", "--codebook", "beside", *remote)


def test_a_codebook_file_must_be_pushed_before_the_server_can_use_it(remote):
    book = Codebook.train("piped", [LOG[:999]])
    book.save("piped.codebook")
    compress = "compress", "--codebook", "piped.codebook", *remote
    assert "piped.codebook: the server lacks" in refusal(*compress, input=LOG)
    assert "stdin: not a Bitrill codebook" in refusal("codebook", "push", "-", *remote, input=LOG)
    assert run("codebook", "push", "-", *remote, input=book.to_bytes()).startswith(b"piped@1 ")
    assert run(*compress, input=LOG) == bitrill.compress(LOG, codebook=book)


def test_a_named_file_is_not_uploaded_by_the_environment_alone(server, monkeypatch):
    monkeypatch.setenv("BITRILL_SERVER", server.address)
    run("codebook", "train", "private", "-q", "-o", "book", input=LOG)
    assert Codebook.load("book").name == "private"
    with Client(server.address) as client:
        assert client.codebooks.list("private") == []


TOKEN = "a-token-for-the-tests"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A server that wants mutual TLS and a token."""
    folder = tmp_path_factory.mktemp("guarded")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        folder / "id.pem"
    )
    (folder / "tokens").write_text(TOKEN)
    with Server(
        folder,
        tls_cert=folder / "id.pem",
        tls_key=folder / "id.pem",
        tls_client_ca=folder / "ca.pem",
        auth_file=folder / "tokens",
    ) as server:
        yield server


@pytest.fixture
def guarded_by_environment(guarded, monkeypatch):
    monkeypatch.setenv("BITRILL_SERVER", guarded.address)
    monkeypatch.setenv("BITRILL_CA_CERT", str(guarded.folder / "ca.pem"))
    monkeypatch.setenv("BITRILL_CLIENT_CERT", str(guarded.folder / "id.pem"))
    monkeypatch.setenv("BITRILL_CLIENT_KEY", str(guarded.folder / "id.pem"))


@pytest.mark.usefixtures("guarded_by_environment")
def test_mutual_tls_and_token_files():
    assert b"SERVING" in run("health")
    assert "another name" in refusal("health", "--tls-server-name", "other.example")
    assert "token" in refusal("compress")
    Path("token").write_text(f'# for the job\r\n\r\n "{TOKEN}" code \r\n', encoding="utf-16")
    assert run("compress", "--token-file", "token", input=b"x") == bitrill.compress(b"x")
    Path("token").write_text(f"{TOKEN}\nanother\n")
    assert refusal("compress", "--token-file", "token").endswith("one token, but holds 2")


@pytest.mark.usefixtures("guarded_by_environment")
def test_a_registry_moves_with_its_ids_and_versions(server, monkeypatch):
    with Client(server.address) as client:
        for size in (100, 200):
            client.codebooks.put(Codebook.train("moved", [LOG[:size]]))
        client.codebooks.retire("moved@1")
    plain = {
        name: value for name, value in os.environ.items() if not name.endswith(("CERT", "KEY"))
    }
    old = "--server", server.address
    run("codebook", "export", "backup.zip", *old, env=plain)
    assert stat.S_IMODE(os.stat("backup.zip").st_mode) == 0o600

    monkeypatch.setenv("BITRILL_TOKEN", TOKEN)
    run("codebook", "import", "-", input=run("codebook", "export", "-", *old, env=plain))
    run("codebook", "import", "backup.zip")
    listing = run("codebook", "list", "--all")
    assert listing == run("codebook", "list", "--all", *old, env=plain)
    assert b"moved@2" in listing
