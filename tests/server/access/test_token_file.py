"""The rules of the token file."""

import base64
import random
import signal
import uuid

import pytest

from bitrill_daemon.errors import StartError
from bitrill_server._access.token_file import ALL_SCOPES, TokenFile, digest_of
from tests.server.wire import Wire, refused
from tests.servers import Server, wait_for

HEX = "9c1185a5c5e9fc54612808977ee8f548b2258d31ddadef70"
OTHER = HEX[::-1]
BASE64 = base64.b64encode(bytes.fromhex(HEX + OTHER[:16])).decode()


@pytest.fixture
def read(tmp_path):
    def read(text, earlier=None, **options):
        (tmp_path / "tokens").write_text(text)
        return TokenFile(tmp_path / "tokens", earlier, **options)

    return read


UNSCOPED = [
    "local-development-token",
    "//staging-clients",
    "team/ingest/production",
    "=====Production=====",
    "ingest.prod.7Hq2LmZx9TbV.read",
    f"{HEX}-write",
    f"key={HEX}",
    f"--{HEX}",
    "x" * 20,
]


@pytest.mark.parametrize("token", UNSCOPED)
def test_a_token_is_not_judged_by_its_looks(read, token):
    file = read(f"# Readers\n{OTHER} read\n{token}\n")
    assert file.scopes == {digest_of(OTHER): {"read"}, digest_of(token): set(ALL_SCOPES)}
    assert read(f"{token} learn, relay").scopes == {digest_of(token): {"learn", "relay"}}
    with pytest.raises(StartError, match="line 3: --require-scopes") as caught:
        read(f"# Readers\n{OTHER} read\n{token} # code\n", require_scopes=True)
    assert token not in str(caught.value)


@pytest.mark.parametrize("scopes", ["", "code"])
@pytest.mark.parametrize("mark", [*"-=_.~+/", "-="])
def test_a_token_needs_a_letter_or_digit(read, mark, scopes):
    with pytest.raises(StartError, match="line 2: a token needs at least one letter or digit"):
        read(f"{OTHER} read\n{mark * 20} {scopes}\n")


def test_the_server_warns_by_line_at_the_start_and_on_a_reload(tmp_path):
    file = tmp_path / "tokens"
    file.write_text(f"# note\n{HEX}\n;{OTHER} code\n")
    with Server(tmp_path, auth_file=file) as server, Wire(server, OTHER) as wire:

        def lines(event):
            return [each["place"].rpartition(", ")[2] for each in server.events(event)]

        assert (lines("unscoped-token"), lines("not-a-comment")) == (["line 2"], ["line 3"])
        assert wire.capabilities()
        file.write_text(f"{BASE64}\n{HEX} code\n\n{OTHER}\n")
        server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: lines("unscoped-token")[:3] == ["line 2", "line 1", "line 4"])
        assert HEX not in server.log()


def test_require_scopes_holds_on_a_reload(tmp_path):
    file = tmp_path / "tokens"
    file.write_text(f"{HEX} code\n")
    with Server(tmp_path, {"BITRILL_REQUIRE_SCOPES": "yes"}, auth_file=file) as server:
        file.write_text(f"{HEX} code\n{OTHER}\n")
        server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: any("line 2" in each["cause"] for each in server.events("reload-failed")))
        with Wire(server, OTHER) as wire, refused("UNAUTHENTICATED"):
            wire.capabilities()


@pytest.mark.parametrize(
    "spell",
    [
        bytes.hex,
        lambda raw: raw.hex().upper(),
        lambda raw: str(uuid.UUID(bytes=(2 * raw)[:16], version=4)),
        lambda raw: str(uuid.UUID(bytes=(2 * raw)[:16], version=4)).upper(),
        lambda raw: base64.b64encode(raw).decode(),
        lambda raw: base64.urlsafe_b64encode(raw).decode().rstrip("="),
    ],
)
def test_generated_tokens_work_however_they_start(read, spell):
    dice = random.Random(1)
    # In base64 these begin with //, with ++ or --, and with ////.
    starts = [b"", b"\xff\xf3", b"\xfb\xe3", b"\xff\xff\xff"]
    tokens = {
        spell(start + dice.randbytes(size - len(start)))
        for start in starts
        for size in (12, 16, 24, 32, 48, 64)
        for _ in range(30)
    }
    assert set(read("\n".join(tokens)).scopes) == set(map(digest_of, tokens))


@pytest.mark.parametrize("ending", ["\n", ""])
def test_a_file_cut_at_any_byte_never_grants_more(read, ending):
    text = f"{HEX} code read\n# the shippers\n{OTHER} code{ending}"
    whole = read(text)
    for size in range(len(text)):
        try:
            cut = read(text[:size], whole)
        except StartError:
            continue
        assert all(scopes <= whole.scopes.get(key, set()) for key, scopes in cut.scopes.items())


def test_a_new_line_counts_once_it_is_ended(read):
    before = read(f"{HEX} code\n")
    with pytest.raises(StartError, match="line 2: the file seems half written"):
        read(f"{HEX} code\n{OTHER[:20]}", before)
    after = read(f"{HEX} code\n{OTHER}\n", before)
    assert len(after.scopes) == 2
    assert read(f"{HEX} code", after).scopes == before.scopes  # as an editor deletes a last line
