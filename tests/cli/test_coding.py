"""`compress`, `expand`, `test` and `info` in their own process."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import ncompress
import pytest

import bitrill
from bitrill_cli.files.source import LONGEST_MESSAGE, split_lines
from tests.cli.command import LOG, attempt, names, read_until, refusal, run, running


@pytest.mark.parametrize("data", [b"", LOG], ids=["empty", "log"])
def test_pipes_carry_the_librarys_bytes(data):
    packed = run("compress", input=data)
    assert packed == bitrill.compress(data)
    assert run("expand", "-", input=packed) == data


def test_coder_options_reach_the_frame():
    typed = "--coder", "LZW", "-O", "Max-Bits=12", "--check", "block", "--codebook", "auto"
    packed = run("compress", *typed, input=LOG)
    assert packed == bitrill.compress(LOG, "lzw", max_bits=12, check="block", codebook="auto")


def test_lines_come_through_a_pipeline_at_once():
    with (
        running("compress", "--lines") as compressing,
        running("expand", stdin=compressing.stdout) as expanding,
    ):
        for line in (b"first\n", b"second\r\n", b"third\r", b"x" * LONGEST_MESSAGE):
            compressing.stdin.write(line)
            assert read_until(expanding.stdout.fileno(), line) == line
        compressing.stdin.write(b"no newline")
        compressing.stdin.close()
        assert expanding.communicate() == (b"no newline", b"")


@pytest.mark.parametrize("step", [7, 1000, LONGEST_MESSAGE, 10**6])
def test_lines_do_not_depend_on_how_input_arrives(step):
    lines = [b"a\n", b"\n", b"b\r", b"c\r\n", b"x" * LONGEST_MESSAGE, b"xx\n", b"end"]
    text = b"".join(lines)
    chunks = (text[at : at + step] for at in range(0, len(text), step))
    assert [line for batch in split_lines(chunks) for line in batch] == lines


def test_unix_z_both_ways(log):
    run("compress", "--format", "z", "--rm", "-O", "max_bits=12", log)
    assert ncompress.decompress(Path("app.log.Z").read_bytes()) == LOG
    [summary] = json.loads(run("info", "--json", "app.log.Z"))
    assert (summary["format"], summary["original_bytes"]) == ("Z", len(LOG))
    assert summary["settings"][0]["options"] == {"max_bits": 12}

    Path("app.log.Z").write_bytes(ncompress.compress(LOG))
    run("expand", "app.log.Z")
    assert log.read_bytes() == LOG


def test_threads_write_several_frames_that_any_reader_takes():
    data = LOG * 130
    packed = run("compress", "--coder", "huffman", "-T2", input=data)
    assert json.loads(run("info", "--json", input=packed))[0]["frames"] > 1
    assert bitrill.decompress(packed) == run("expand", "-T0", input=packed) == data


def test_limits():
    packed = bitrill.compress(LOG)
    assert run("expand", "--max-output", len(LOG), input=packed) == LOG
    assert "max_output" in refusal("expand", "--max-output", "1k", input=packed)
    assert "max_memory" in refusal("test", "--max-memory", "1MiB", input=packed)


def test_test_reports_each_file_and_writes_nothing():
    packed = bytearray(bitrill.compress(LOG, "huffman"))
    Path("good").write_bytes(packed)
    Path("junk").write_bytes(packed + b"junk")
    Path("empty").touch()
    packed[-1] ^= 1
    Path("bad").write_bytes(packed)
    result = attempt("test", "bad", "junk", "empty", "good")
    assert (result.returncode, result.stdout, len(names())) == (1, b"", 4)
    causes = ("bad: checksum", "junk: trailing junk", "empty: truncated", "good: OK")
    for line, cause in zip(result.stderr.decode().splitlines(), causes, strict=True):
        assert cause in line


def test_a_foreign_file_is_named_whatever_its_suffix():
    for name in ("x.gz", "x.rill"):
        Path(name).write_bytes(gzip.compress(LOG))
        assert "gzip" in refusal("expand", name)
    Path("x.dat").write_bytes(bitrill.compress(LOG))
    assert "-o" in refusal("expand", "x.dat")


def test_info_needs_no_codebook_and_covers_every_frame():
    book = bitrill.Codebook.train("web", [LOG])
    packed = bitrill.compress(LOG, "lzw", codebook=book, max_bits=12)
    packed += bitrill.compress(LOG, "vitter", codebook="logs")
    row = run("info", input=packed).decode().splitlines()[1]
    assert row.split()[0] == "2"
    assert f"lzw max_bits=12, vitter  {book.id[:8]}, logs@0" in row
    [summary] = json.loads(run("info", "--json", input=packed))
    assert (summary["compressed_bytes"], summary["original_bytes"]) == (len(packed), 2 * len(LOG))
    assert "truncated" in refusal("info", input=packed[:-1])


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("compres", "'compress'"),
        ("decompress", "'expand'"),
        ("compress -dc app.log.rill", "`bitrill expand`"),
        ("codebook trian", "'train'"),
        ("compress --codr lzw", "--coder"),
        ("compress --coder viter", "'vitter'"),
        ("compress --coder lzw -O maxbits=9", "'max_bits'"),
        ("compress -O memory", "NAME=VALUE"),
        ("compress --coder rle --codebook logs", "takes no codebook"),
        ("compress --format Z --lines", "--lines"),
        ("expand --max-output lots", "64MiB"),
        ("health", "--server"),
    ],
)
def test_a_mistake_gets_one_line_that_helps(typed, hint):
    assert hint in refusal(*typed.split())


@pytest.mark.parametrize(
    ("typed", "remark"),
    [
        ("compress --codebook logs", "does not help mix"),
        ("compress --codebook auto --coder lzw", "does not help lzw"),
        ("explain --codebook json", "does not help mix"),
        ("compress --codebook csv --coder arith", "for the file, give csv.codebook"),
        ("compress --codebook app", "did you mean app.codebook?"),
        ("-d --codebook ./app", "did you mean ./app.codebook?"),
        ("--tls", "--tls does nothing without --server"),
        ("compress --rm", "stdin: not removed"),
    ],
)
def test_nothing_is_silently_ignored(typed, remark):
    Path("app.codebook").touch()
    Path("csv.codebook").touch()
    assert remark in attempt(*typed.split(), input=b"text").stderr.decode()


def test_help_lists_every_command_and_coder():
    assert b"Train, inspect, share" in run("-h")
    help_text = run("compress", "--help").decode()
    assert all(f"\n  {coder} " in help_text for coder in bitrill.coders())
    assert run("-V").decode() == f"bitrill {bitrill.__version__}\n"


def test_compress_loads_no_heavy_library(log):
    command = [sys.executable, "-X", "importtime", "-m", "bitrill_client", "compress", "-q", log]
    timings = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in timings.splitlines()}
    assert "click" in loaded
    assert not loaded & {"asyncio", "google", "grpc", "matplotlib", "rich"}
