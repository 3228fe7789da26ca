"""`bitrill` without a command, where gzip or zstd would stand."""

import json
import os
import subprocess
from pathlib import Path

import pytest

import bitrill
from bitrill._coders.table import coder_named
from bitrill_cli.arguments.levels import LEVELS
from tests.cli.command import COMMAND, LOG, attempt, names, on_terminal, refusal, run


def test_it_is_a_filter_both_ways():
    packed = run(input=LOG)
    assert packed == run("-6n", input=LOG) == bitrill.compress(LOG)
    assert run("--coder", "lzw", "-9", "-d", input=packed) == LOG  # as tar calls it
    assert attempt("-dcv", "-", input=packed).stderr.startswith(b"stdin -> stdout (")


def test_files(log):
    run("-k", log)
    assert run("-dc", "app.log.rill") == run("cat", "app.log.rill") == LOG
    assert b"app.log.rill: OK" in attempt("-tv", "app.log.rill").stderr
    assert run("-l", "app.log.rill") == run("info", "app.log.rill")
    run("-df", "--rm", "app.log.rill")
    assert (names(), log.read_bytes()) == (["app.log"], LOG)


def test_levels():
    for coder, memory in LEVELS.values():
        coder_named(coder).settle({"memory": memory})
    cases = {"-1": "mix-fast", "--best": "mix-max", "-c12": "mix-max", "compress -20": "mix-max"}
    for typed, coder in cases.items():
        [summary] = json.loads(run("-l", "--json", input=run(*typed.split(), input=b"text")))
        assert summary["settings"][0]["coder"] == coder


def test_a_name_or_a_value_is_no_level():
    Path("-19").write_bytes(b"text")
    run("-qT12", "-fo", "-12", "--", "-19")
    assert names() == ["-12", "-19"]


def test_advice_stays_out_of_data_that_shares_its_file(log):
    def both_streams(*args):
        command = [COMMAND, "--codebook", "logs", *args]
        return subprocess.check_output(command, input=LOG, stderr=subprocess.STDOUT)

    assert bitrill.decompress(both_streams()) == LOG
    assert b"does not help mix" in both_streams(log)


def test_folders(log):
    Path("logs/old").mkdir(parents=True)
    Path("logs/a").write_bytes(b"a")
    Path("logs/old/b").write_bytes(b"b")
    Path("logs/c.rill").write_bytes(bitrill.compress(b"c"))
    Path("logs/link").symlink_to("../app.log")
    said = attempt("-r", "--rm", "logs").stderr
    assert b"logs/c.rill: skipped" in said
    assert b"logs/link: skipped" in said
    assert run("-dcr", "logs") == b"acb"
    run("-dr", "--rm", "logs")
    assert sorted(os.listdir("logs")) == ["a", "c", "link", "old"]


def test_a_person_gets_the_help():
    with on_terminal(streams=["stdin"]) as (process, _):
        assert b"Commands:" in process.communicate()[1]


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("expnd app.log", "'expand'"),
        ("-f --rm expand app.log", "must come before"),
        ("-d --lines app.log", "--lines is not a flag of `bitrill expand`"),
        ("--recover", "--recover is not a flag of `bitrill compress`"),
        ("-t --rm app.log", "--rm"),
        ("-9 --coder lzw app.log", "both choose the coder"),
        ("missing.log", "missing.log: No such file"),
    ],
)
def test_a_mistake_changes_no_file(typed, hint, log):
    assert hint in refusal(*typed.split())
    assert names() == ["app.log"]
