"""`compare`, `explain` and `dump`."""

import json
import re
import zlib
from pathlib import Path

import pytest
from PIL import Image

import bitrill
from bitrill._analysis.comparison import Measurement, order_0_entropy, order_1_entropy, recommend
from tests.cli.command import LOG, attempt, names, refusal, run

EXAMPLE = "aa bbb cccc ddddd eeeeee fffffffgggggggg"


def test_entropies():
    assert order_0_entropy(b"real array") == pytest.approx(2.371, abs=5e-4)
    assert (order_0_entropy(b"ab" * 50), order_1_entropy(b"ab" * 50)) == (1, 0)
    assert order_1_entropy(b"aabb" * 50 + b"a") == 1
    assert order_1_entropy(b"a") == 0


def test_the_recommendation_trades_a_little_size_for_much_speed():
    smallest = Measurement("smallest", 100, 8, 8)
    quick = Measurement("quick", 110, 1, 1)
    hardly_quicker = Measurement("hardly quicker", 101, 7, 7)
    large = Measurement("large", 200, 0.1, 0.1)
    assert recommend([large, quick, hardly_quicker, smallest], 1000) == quick
    assert recommend([large, hardly_quicker, smallest], 1000) == smallest
    assert recommend([large, smallest], 100) is None


def test_compare_reports_the_sizes_that_compress_gives():
    data = LOG[:4096]
    result = json.loads(run("compare", "--json", "--limit", "4k", input=LOG))
    assert (result["bytes"], result["whole_file"]) == (len(data), False)
    assert {row["coder"]: row["bytes"] for row in result["coders"]} == {
        coder: len(bitrill.compress(data, coder)) for coder in bitrill.coders()
    }
    assert result["recommended"].startswith("mix")
    peers = {row["coder"]: row["bytes"] for row in result["peers"]}
    assert peers.keys() == {"deflate-9", "zstd-3", "zstd-19"}
    assert peers["deflate-9"] == len(zlib.compress(data, 9, wbits=-15))


def test_compare_by_lines_with_a_chart():
    data = b"".join(LOG.splitlines(keepends=True)[:50])
    Path("$a_{$.log").write_bytes(data)
    text = run("compare", "$a_{$.log", "--lines", "--plot", "chart.png").decode()
    assert "as 50 messages" in text
    assert re.search(rf"\nmix +{len(run('compress', '--lines', input=data))} ", text)
    assert "Recommended: mix" in text
    stream, lines = zlib.compressobj(9, wbits=-15), data.splitlines(keepends=True)
    deflated = sum(len(stream.compress(line) + stream.flush(zlib.Z_SYNC_FLUSH)) for line in lines)
    assert re.search(rf"\ndeflate-9 \* +{deflated - 4 * len(lines):,} ", text)
    with Image.open("chart.png") as chart:
        assert chart.format == "PNG"


def test_compare_refuses_what_it_cannot_do():
    assert "no bytes" in refusal("compare", "--plot", "chart.svg")
    assert ".png" in refusal("compare", "--plot", "chart.doc", input=LOG)
    assert names() == []


@pytest.mark.parametrize("coder", bitrill.coders())
def test_every_coder_explains_awkward_text(coder):
    text = run("explain", "--coder", coder, input=b"[b]\"a'\\\x1b[2J\0\n\xff aa").decode()
    assert all(line.isprintable() for line in text.split("\n"))
    assert "17 bytes in " in text


def test_explain_shows_the_published_code_and_its_tree():
    text = run("explain", "--coder", "shannon-fano", EXAMPLE).decode()
    assert re.search(r"\n'a' .* 1111\b", text)
    assert "└─1 'a' (2)" in text
    assert "40 bytes in 117 bits" in text


def test_dot_keeps_quotes_inside_its_strings():
    dot = run("explain", "--coder", "huffman", "--format", "dot", '""\\\n').decode()
    labels = re.findall(r'shape=box, label="((?:[^"\\]|\\.)*)"\];\n', dot)
    unescaped = {re.sub(r"\\(.)", r"\1", label) for label in labels}
    assert unescaped == {"'\"' (2)", r"'\\' (1)", r"'\n' (1)"}
    assert "no tree" in refusal("explain", "--coder", "lzw", "--format", "dot", "text")


def test_explain_takes_a_short_text(log):
    assert b"put < before it" in attempt("explain", "--coder", "rle", log).stderr
    assert "empty" in refusal("explain", "")
    assert "at most 1,024 bytes" in refusal("explain", input=LOG)


def test_dump_as_text():
    assert run("dump", "--width", 2, input=b"A\x1b\xff").decode().splitlines() == [
        "00000000  01000001 00011011  A.",
        "00000002  11111111           .",
        "24 bits",
    ]
    rows = run("dump", "--format", "hex", "--width", 7, input=LOG).decode().splitlines()[:-1]
    assert b"".join(bytes.fromhex(row[10:30]) for row in rows) == LOG


def test_dump_as_a_picture():
    run("dump", "--width", 2, "-o", "bits.png", input=b"\xf0\x01\xaa")
    with Image.open("bits.png") as picture:
        squares = picture.convert("L").resize((16, 2), Image.Resampling.NEAREST).tobytes()
    shown = "".join({0: "1", 255: "0"}.get(shade, " ") for shade in squares)
    assert shown == "111100000000000110101010        "
    assert "empty" in refusal("dump", "-o", "empty.png")
