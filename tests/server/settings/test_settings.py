"""Settings and token files, as people type and save them."""

import re
import subprocess
from pathlib import Path

import pytest

from bitrill_daemon.errors import StartError
from bitrill_server._access.address import check_address
from bitrill_server._access.tokens import Tokens
from bitrill_server._registry.database import Database
from bitrill_server._settings.settings import SETTINGS, load_settings
from tests.server.wire import Wire
from tests.servers import COMMAND, Server

MIB = 1 << 20
TOKEN = "0123456789abcdef"
as_saved = pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8", "\n"),
        ("utf-8", "\r"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-le", "\r\n"),
        ("utf-16-be", "\n"),
    ],
)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "file"


def test_the_manual_gives_every_setting_with_its_default():
    manual = (Path(__file__).parents[3] / "docs/reference/server.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `--([\w-]+)` \| (?:`(.*?)` )?\| (.*) \|$", manual, re.MULTILINE)
    assert [(name, default or None) for name, default, _ in rows] == [
        (name, setting.default) for name, setting in SETTINGS.items()
    ]


@pytest.mark.parametrize(
    ("name", "spellings", "value"),
    [
        ("max-memory", ["64MiB", "64m", "64 MB", " '64mib' ", "65536k", "67108864"], 64 * MIB),
        ("max-streams", ["10000", "10,000", "10_000"], 10_000),
        ("max-caller-share", ["0.25", ".25", "25%", "25 %", "1/4"], 0.25),
        ("max-stream-output", ["off", "OFF", "0", "unlimited"], None),
        ("idle-timeout", ["90", "90s", "1.5m", "1.5 MIN", "90000ms"], 90),
        ("idle-timeout", ["1h30m", "1h 30min", "1 hour 30 minutes", "1H29M60S"], 5400),
        ("insecure", ["true", "True", "YES", "1"], True),
        ("log-format", ["JSON", '"json"'], "json"),
        ("listen", ["127.0.0.1:80", "80"], ("127.0.0.1", 80)),
        ("listen", ["[::1]:80"], ("::1", 80)),
    ],
)
def test_spellings_of_a_value(name, spellings, value):
    for text in spellings:
        assert getattr(load_settings({name: text}, {}), name.replace("-", "_")) == value


@as_saved
def test_a_settings_file(file, encoding, newline):
    lines = [
        "# limits",
        "[bitrill server] ; all of it",
        "; idle-timeout = 1s",
        "idle-timeout = 1h30m ; why",
        "metrics-listen = ; none",
        "",
        "  Max_Memory = 64m  # why",
        "export BITRILL_REGISTRY='a #1/\N{GREEK SMALL LETTER PI}.db'",
        "--max-streams=7",
    ]
    file.write_text("\n".join(lines), encoding, newline=newline)
    settings = load_settings({}, {}, file)
    assert (settings.max_memory, settings.max_streams) == (64 * MIB, 7)
    assert (settings.idle_timeout, settings.metrics_listen) == (5400, None)
    assert settings.registry == "a #1/\N{GREEK SMALL LETTER PI}.db"


@pytest.mark.parametrize("quotes", ['""', "''", "\u201c\u201d", "\u2018\u2019"])
@pytest.mark.parametrize("value", ["my ;db", "my #db", "db;", ";db", "a; b ;c #d", " it's "])
@pytest.mark.parametrize("comment", ["", ' ; not "this"', " # why", ";"])
def test_quotes_keep_a_value_whole(file, quotes, value, comment):
    file.write_text(f"registry = {quotes[0]}{value}{quotes[1]}{comment}\n", "utf-8")
    assert load_settings({}, {}, file).registry == value


def test_a_semicolon_after_a_space_starts_a_comment(file):
    file.write_text("registry = my ;db\n")
    assert load_settings({}, {}, file).registry == "my"


@pytest.mark.parametrize(
    "typed", ["--settings-file {}", "--auth-file {}", "--tls-key {0} --tls-cert {0}", "{}", "--{}"]
)
def test_a_huge_file_is_refused_and_its_name_is_escaped(tmp_path, typed):
    name = "a\x1b[2J\x07\x9b\nb"
    with (tmp_path / name).open("wb") as huge:
        huge.truncate(1 << 36)
    words = [word.format(name) for word in typed.split()]
    done = subprocess.run([COMMAND, *words], cwd=tmp_path, capture_output=True, text=True)
    lines = done.stderr.rstrip("\n").split("\n")
    assert done.returncode
    assert all(map(str.isprintable, lines))
    assert r"a\x1b[2J\x07\x9b\nb" in lines[-1]
    if len(words) > 1:
        assert len(lines) == 1
        assert "too large" in lines[0]


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path, file):
    file.write_text("max-streams=1\nmax-codebooks=1\nmax-record-size=1", "utf-16")
    variables = {
        "BITRILL_SETTINGS_FILE": str(file),
        "BITRILL_MAX_STREAMS": "2",
        "BITRILL_MAX_CODEBOOKS": "2",
        "BITRILL_MAX_RECORD_SIZE": "",
        "BITRILL_MAX_MEMROY": "1GiB",
        "BITRILL_TOKEN_FILE": "of the command",
    }
    with Server(tmp_path, variables, max_streams=3) as server, Wire(server) as wire:
        limits = wire.capabilities().limits
    assert (limits.max_streams, limits.max_codebooks, limits.max_record_size) == (3, 2, 1)
    (warning,) = server.events("unknown-variable")
    assert (warning["name"], warning["nearest"]) == ("BITRILL_MAX_MEMROY", "BITRILL_MAX_MEMORY")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\nmax-memroy = 1g", "line 2: unknown setting 'max-memroy': did you mean 'max-memory'?"),
        (b"max-memory 1g", "line 1: write each setting as NAME=VALUE"),
        (b"max-memory = 1,5g", "line 1: max-memory: '1,5g' is not a size"),
        (b"max-batch = 5", "'5' is not a whole number from 1024 to 32768"),
        (b"max-caller-share = 25", "'25' is not a fraction above 0 and up to 1"),
        (b"max-caller-share = 0", "'0' is not a fraction"),
        (b"idle-timeout = soon", "'soon' is not a time"),
        (b"idle-timeout = 1h30", "'1h30' is not a time"),
        (b"idle-timeout = 1m30m", "'1m30m' is not a time"),
        (b"[test]\nworkers=1\n[live]\nworkers=8", "line 4: workers is in two sections"),
        (b"insecure = ture", "did you mean 'true'?"),
        (b"registry = caf\xe9.db", "byte 14 is not UTF-8 or UTF-16 text"),
    ],
)
def test_a_bad_settings_file(file, content, cause):
    file.write_bytes(content)
    with pytest.raises(StartError, match=re.escape(cause)):
        load_settings({}, {}, file)


@as_saved
@pytest.mark.parametrize("line", [f"{TOKEN} code read", f' "{TOKEN}";CODE;Read ; # ingest'])
def test_a_token_file(file, line, encoding, newline):
    file.write_text(f"# tokens\n\n{line}\n \n", encoding, newline=newline)
    assert Tokens(file).caller([("authorization", f"Bearer {TOKEN}")]).scopes == {"code", "read"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("# none yet", "holds no token"),
        (TOKEN[:-1], "line 1: start with a token of 16 characters or more"),
        (f"code {TOKEN}", "line 1: start with a token"),
        (f"{TOKEN}:code", "line 1: a token may hold only"),
        (f"{TOKEN} {TOKEN}", "line 1: only the scopes code, read, write"),
        (f"{TOKEN} code\n{TOKEN} read", "line 2: this token is also on an earlier line"),
    ],
)
def test_a_bad_token_file_is_not_quoted(file, content, cause):
    file.write_text(content)
    with pytest.raises(StartError, match=cause) as caught:
        Tokens(file)
    assert TOKEN[:8] not in str(caught.value)


@pytest.mark.parametrize(
    "location",
    [
        "host=db user=bitrill password=hunter2",
        "postgresql:/bitrill:hunter2@db/bitrill",
        "bitrill:hunter2@db:5432/bitrill",
        "jdbc:postgresql://db/bitrill?password=hunter2",
        "postgresql://bitrill:hunter2@db:port/bitrill",
        "postgresql://bitrill:x@hunter2@db/bitrill",
        "postgresql://bitrill:hunter2@a:5432,b:port/bitrill",
        "postgresql://bitrill:x@hunter2@a,b/bitrill",
        "mysql://bitrill:hunter2@db/bitrill",
    ],
)
def test_a_mistyped_database_is_neither_quoted_nor_taken_for_a_file(location):
    with pytest.raises(StartError, match="--registry") as caught:
        Database(location)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("location", "hosts"),
    [
        ("postgresql://u:hunter2,x@a/db", "a"),
        ("postgresql://u:hunter2@a:1,b/db?sslmode=require", "a,b"),
        ("postgres://a,[::1]:2,%2Frun%2Fpostgresql/db", "a,::1,/run/postgresql"),
        ("postgresql:///db?host=a,b&port=1,2", "a,b"),
    ],
)
def test_a_database_is_named_by_its_hosts(location, hosts):
    assert Database(location).name == f"postgresql://{hosts}/db"


@pytest.mark.parametrize("waiver", ["auth-file", "tls-client-ca", "insecure"])
def test_any_authentication_or_its_waiver_allows_every_interface(waiver):
    settings = load_settings({"listen": ":0", waiver: "true"}, {})
    assert check_address(settings.listen, settings)
