"""Rollouts, usage and the forms of `pull`, from the command."""

import json
import subprocess
from pathlib import Path

import pytest

from bitrill import Codebook
from bitrill_client import Client
from tests import samples
from tests.cli.command import attempt, refusal, run

LINES = samples.log_lines(1500)
EVENTS = [event + b"\n" for event in samples.json_events(500)]


@pytest.fixture
def registry(server, monkeypatch):
    monkeypatch.setenv("BITRILL_SERVER", server.address)
    with Client(server.address, cache_dir=None) as client:
        yield client.codebooks


def remarks(*args, lines=()):
    result = attempt("codebook", *args, input=b"".join(lines))
    assert result.returncode == 0, result.stderr
    return result.stderr.decode()


def test_a_version_is_staged_promoted_and_rolled_back(registry):
    first = registry.train("rolled", LINES[:500])
    said = remarks("train", "rolled", "--lines", "--stage", lines=LINES)
    assert "rolled@2 (staged)" in said
    assert "promote rolled@2" in said
    assert "worse" not in said
    assert registry.info("rolled") == first

    assert run("codebook", "promote", "rolled@2").endswith(b"(current)\n")
    assert run("codebook", "rollback", "rolled").decode() == f"rolled@1 {first.id[:8]} (current)\n"
    assert b"does not learn" in run("codebook", "resume", "rolled")
    table = run("codebook", "history", "rolled").decode()
    assert "Current version: rolled@1" in table
    assert "2 -> 1" in table
    events = json.loads(run("codebook", "history", "rolled", "--json"))
    assert [event["action"] for event in events[-4:]] == ["rollback", "promote", "stage", "store"]


def test_the_list_marks_the_current_version(registry):
    for count in (100, 200, 300):
        registry.train("listed", LINES[:count], stage=count == 300)
    rows = run("codebook", "list", "listed").decode().splitlines()[1:]
    assert [row.split()[5:] for row in rows] == [[], ["current"], ["staged"]]
    assert "listed@9 in this registry: " in refusal("codebook", "promote", "listed@9")


def test_the_list_says_when_it_has_asked_no_server(registry, monkeypatch):
    assert remarks("list") == ""
    monkeypatch.delenv("BITRILL_SERVER")
    assert "--server" in remarks("list")


def test_usage_explains_version_zero(registry):
    with registry.follow("csv") as codec:
        codec.compress(LINES[0])
    assert "Version 0" in remarks("usage", "csv")


def test_train_warns_of_too_small_a_sample_even_when_quiet(registry):
    registry.train("shrunk", LINES[:1000])
    said = remarks("train", "shrunk", "--lines", "-q", "--no-sample", lines=LINES)
    assert "worse than the current version, shrunk@1, on messages held out from the new" in said


def test_push_warns_of_the_wrong_data_and_says_how_to_go_back(registry):
    registry.train("mixed-up", LINES)
    Codebook.train("mixed-up", LINES[:-50]).save("sound.codebook")
    Codebook.train("mixed-up", EVENTS).save("wrong.codebook")
    assert "worse" not in remarks("push", "--stage", "sound.codebook")
    said = remarks("push", "wrong.codebook")
    assert "held out from the data of mixed-up@1" in said
    assert "rollback mixed-up" in said
    assert "has not been staged" in remarks("push", "--stage", "wrong.codebook")


def test_usage_adds_up_what_writers_report(registry):
    registry.train("used", LINES)
    assert b"No use of used" in run("codebook", "usage", "used", "--since", "1h")
    with registry.follow("used") as codec:
        coded = sum(len(codec.compress(line)) for line in LINES)
    (row,) = json.loads(run("codebook", "usage", "used", "--json"))
    assert (row["version"], row["messages"], row["coded_bytes"]) == (1, len(LINES), coded)
    assert run("codebook", "usage", "used").split()[6:8] == [b"1", b"1,500"]
    assert row["hour"].encode() in run("codebook", "usage", "used", "--hourly")


def test_optimize_gives_the_library_s_codebook():
    remarks("train", "small", "--lines", "--sample-size=2K", "--optimize", "-q", lines=EVENTS)
    expected = Codebook.train("small", EVENTS, sample_size=2048, optimize=True)
    assert Codebook.load("small.codebook") == expected


def test_pull_writes_the_packed_form_and_a_c_array(registry):
    book = registry.get(registry.train("9-pumps.v1", LINES[:50]).id)
    assert run("codebook", "pull", book.name, "--packed", "-o", "-") == book.to_bytes(packed=True)

    run("codebook", "pull", book.name, "--c-array", "-o", "book.h")
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "book.h"\n'
        "#define BOOK codebook_9_pumps_v1\n"
        "int main(void) { return !fwrite(BOOK, sizeof BOOK, 1, stdout); }\n"
    )
    subprocess.run(["cc", "-std=c11", "-Wall", "-Werror", "-o", "main", "main.c"], check=True)
    assert subprocess.check_output(["./main"]) == book.to_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("train logs --stage", "give --server"),
        ("train logs --optimize --no-sample", "would have none"),
        ("pull logs --packed", "needs -o FILE"),
        ("pull logs --packed --c-array -o book.h", "do not go together"),
    ],
)
def test_flags_that_cannot_work_are_refused(arguments, cause):
    assert cause in refusal("codebook", *arguments.split())
