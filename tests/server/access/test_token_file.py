"""What is a token, and what only looks like one."""

import base64
import random
import uuid

import pytest

from bitrill_daemon.errors import StartError
from bitrill_server._access.token_file import TokenFile, digest_of

HEX = "9c1185a5c5e9fc54612808977ee8f548b2258d31ddadef70"
OTHER = HEX[::-1]
BASE64 = base64.b64encode(bytes.fromhex(HEX + OTHER[:16])).decode()


@pytest.fixture
def read(tmp_path):
    def read(text, earlier=None):
        (tmp_path / "tokens").write_text(text)
        return TokenFile(tmp_path / "tokens", earlier)

    return read


SEPARATORS = [mark * 20 for mark in ("-", "=", "_", ".", "~", "+", "/", "*", "-=", "x", "-o")]
NOTES = [
    "//staging-clients",
    "//staging-clients read",
    "//stagingclients",
    "//StagingClients",
    "//ProductionK8sTokens-2026",
    "// staging clients",
    "--staging-clients",
    "-----staging-clients-----",
    "--mqtt-and-sql-only",
    "--PostgreSQL-clients",
    "-----iOS-and-PCs-----",
    "=====Production=====",
    "___READ_ONLY_TOKENS___",
    "+++rotated-2026-03-01",
    "/etc/bitrill/tokens",
    "platform/staging-clients",
    "staging-clients...",
    "staging-clients=",
    "[staging-clients]",
    "staging-clients:",
    "<!--staging-clients-->",
    "-----BEGIN-TOKENS-----",
]
BARE_NOTES = [
    "staging-clients-eu",
    "ProductionTokens",
    "productionclients",
    "READ_ONLY_TOKENS",
    "rotated-2026-03-01",
    "prod-eu-west-1-k8s",
    "ingest.example.com",
    "your-token-goes-here",
]
COMMENTED_OUT = [f"//{HEX}", f"--{HEX} code", f";{HEX}", f"; {HEX} code", f"//{BASE64}"]
JOINED = [f"{HEX}=code", f"{BASE64}=code", f"{HEX}/read", f"{HEX}-code", f"INGEST={HEX}"]


@pytest.mark.parametrize("line", SEPARATORS + NOTES + BARE_NOTES + COMMENTED_OUT + JOINED)
def test_a_line_that_is_no_token_is_refused_by_its_number(read, line):
    with pytest.raises(StartError, match="line 3: ") as caught:
        read(f"# Readers\n{OTHER} read\n{line}\n")
    assert line not in str(caught.value)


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


def test_words_are_tokens_where_all_are_made_up_but_ones_to_warn_of(read):
    file = read("mqtt-and-sql-only read\ncorrect-horse-battery\n" + "b" * 32 + " code\n")
    assert len(file.scopes) == 3
    assert [place.rpartition(", ")[2] for place in file.guessable] == ["line 2"]


@pytest.mark.parametrize("line", ["correct-horse-battery code", "admin-0123456789", f"ci-{OTHER}"])
def test_scopes_or_a_long_number_make_words_a_token(read, line):
    assert len(read(f"{HEX}\n{line}\n").scopes) == 2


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
