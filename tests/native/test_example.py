"""build/native/rill, and the program in docs/reference/c.md."""

import os
import re
import subprocess

import pytest

import bitrill
from tests import samples
from tests.golden import files
from tests.golden.recipes import TRAINED
from tests.native import core, golden

LINES = samples.log_lines(2500)
TEXT = b"".join(LINES)


def rill(*arguments, data=b"", **options):
    core.library()
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([core.BUILD / "rill", *arguments], input=data, check=False, **options)


@pytest.mark.parametrize("coder", golden.MIXERS)
@pytest.mark.parametrize("size", [0, 65_536, 140_000])
def test_it_writes_and_reads_pythons_bytes(coder, size):
    packed = bitrill.compress(TEXT[:size], coder)
    assert rill("-c", coder, data=TEXT[:size]).stdout == packed
    expanded = rill("-d", data=packed)
    assert (expanded.returncode, expanded.stdout) == (0, TEXT[:size])


def test_it_expands_concatenated_streams_of_any_model():
    book, path = files.codebook(TRAINED), files.codebook_path(TRAINED)
    choices = [{"memory": "256k"}, {"codebook": book}, {"codebook": "logs"}, {"frame_size": 9}]
    streams = [bitrill.compress(LINES[n], **settings) for n, settings in enumerate(choices)]
    assert rill("-d", path, data=b"".join(streams)).stdout == b"".join(LINES[:4])
    assert rill("-c", "mix", path, data=LINES[1]).stdout == streams[1]
    assert book.id[:8].encode() in rill("-d", data=streams[1]).stderr


@pytest.mark.parametrize(
    ("arguments", "data", "cause"),
    [
        ([], b"", "usage"),
        (["-c"], b"", "usage"),
        (["-c", "huffman"], b"", "unknown coder"),
        (["-c", "mix", "absent.codebook"], b"", "absent.codebook"),
        (["-c", "mix", __file__], b"", "InvalidCodebookError"),
        (["-d"], b"", "TruncatedError"),
        (["-d"], b"plain text", "UnknownFormatError"),
        (["-d"], bitrill.compress(b"hello", "vitter"), "UnknownCoderError"),
    ],
)
def test_bad_input_exits_with_1(arguments, data, cause):
    run = rill(*arguments, data=data)
    assert (run.returncode, run.stdout) == (1, b"")
    assert cause in run.stderr.decode()


def test_verified_bytes_come_before_a_later_error():
    run = rill("-d", data=bitrill.compress(TEXT[:9000]) + bytes(512))
    assert (run.returncode, run.stdout) == (1, TEXT[:9000])


def test_nothing_is_made_up_where_a_stream_follows_a_torn_one():
    writer = bitrill.Compressor(memory="256k")
    packets = [writer.compress(line, writer.FLUSH_BLOCK) for line in LINES[:3]]
    new = bitrill.compress(TEXT[:3000], memory="256k")
    for size in range(len(packets[2])):
        run = rill("-d", data=packets[0] + packets[1] + packets[2][:size] + new)
        assert run.returncode == 1
        assert run.stdout == LINES[0] + LINES[1]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_lost_output_exits_with_1():
    with open("/dev/full", "wb") as full:
        assert rill("-c", "mix", data=b"hello", stdout=full).returncode == 1


def test_the_program_in_the_docs_runs(tmp_path):
    core.library()
    page = (core.ROOT / "docs/reference/c.md").read_text(encoding="utf-8")
    program, printed = re.search(r"(?s)```c\n(.*?)```\s+```text\n(.*?)```", page).groups()
    (tmp_path / "app.c").write_text(program)
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", f"-I{core.ROOT}/codec/native/include"]
    subprocess.run(["cc", *flags, "app.c", core.BUILD / "librill.a"], cwd=tmp_path, check=True)
    assert subprocess.check_output([tmp_path / "a.out"], text=True) == printed
