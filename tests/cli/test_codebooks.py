"""`bitrill codebook` without a server."""

import bz2
import gzip
import json
import lzma
import os
import zipfile
from functools import partial
from pathlib import Path

import zstandard

import bitrill
from bitrill import Codebook
from tests.cli.command import LOG, attempt, names, refusal, run

PROSE = (
    b"The river rose in the night, and when the keeper went down to the weir he found that the"
    b" water had been over the sleepers. He never spoke of it, even in the evenings. "
) * 20


def test_training_reports_its_gain_and_warns_of_the_sample(log):
    report = attempt("codebook", "train", "web", "--lines", log).stderr.decode()
    assert Codebook.load("web.codebook") == Codebook.train("web", LOG.splitlines(keepends=True))
    for expected in ("2,000 lines", "held-out", "primed with the sample", "--no-sample"):
        assert expected in report
    assert "use -f" in refusal("codebook", "train", "web", log)
    assert "same file" in refusal("codebook", "train", "web", log, "-f", "-o", log)


def test_messages_stay_out_of_the_file_when_standard_error_is_closed():
    run("codebook", "train", "web", input=LOG, preexec_fn=lambda: os.close(2))
    assert Codebook.load("web.codebook").name == "web"


def test_no_sample_keeps_none_of_the_data():
    flags = "--no-sample", "--max-code-length", 9, "-o", "-"
    result = attempt("codebook", "train", "web", *flags, input=LOG)
    book = Codebook.from_bytes(result.stdout)
    assert (book.sample_size, max(book.code_lengths)) == (0, 9)
    assert b"Warning" not in result.stderr


def test_a_pipe_trains_the_same_codebook_as_a_file(log):
    log.write_bytes(LOG * 9)
    train = "codebook", "train", "web", "-q", "--sample-size", "50000", "-o", "-"
    assert run(*train, input=LOG * 9) == run(*train, log)


def test_a_folder_is_read_in_order_without_hidden_files_or_codebooks():
    Path("sub").mkdir()
    for name in ("z", "sub/m", "a", ".secret", "old.codebook"):
        Path(name).write_text(f"in {name}")
    Path("loop").symlink_to(".")
    Path("itself").symlink_to("itself")
    run("codebook", "train", "web", "-q", ".")
    assert list(Codebook.load("web.codebook").sample_messages()) == [b"in a", b"in sub/m", b"in z"]


def test_rotated_logs_are_expanded_or_named():
    book, lines = Codebook.train("old", [LOG[:999]]), LOG.splitlines(keepends=True)
    book.save("old.codebook")
    packers = {
        "0.log": bytes,
        "1.gz": gzip.compress,
        "2.xz": lzma.compress,
        "3.bz2": bz2.compress,
        "4.Z": partial(bitrill.compress, format="Z"),
        "5.rill": partial(bitrill.compress, codebook=book),
        "6.zst": zstandard.compress,
        "7.no-suffix": lambda data: gzip.compress(bitrill.compress(data)),
    }
    Path("logs").mkdir()
    for at, (name, pack) in enumerate(packers.items()):
        first, second = lines[2 * at : 2 * at + 2]
        packed = pack(first + second) if name == "4.Z" else pack(first) + pack(second)
        Path("logs", name).write_bytes(packed)
    Path("logs/8.gz").write_bytes(gzip.compress(lines[16])[:-3])
    Path("logs/8.zst").write_bytes(zstandard.compress(lines[17])[:5])
    zipfile.ZipFile("logs/9.zip", "w").close()
    train = "codebook", "train", "web", "-q", "--lines", "logs"
    said = attempt(*train, "--codebook", "old.codebook").stderr.decode().splitlines()
    assert list(Codebook.load("web.codebook").sample_messages()) == lines[:17]
    assert [line.split(": ")[1:3] for line in said] == [
        ["logs/8.gz", "skipped the rest"],
        ["logs/8.zst", "skipped"],
        ["logs/9.zip", "skipped"],
    ]
    assert b"logs/5.rill: skipped: missing codebook" in attempt(*train, "-f").stderr


def test_lines_may_end_in_cr():
    packed = run("codebook", "train", "web", "--lines", "-o", "-", input=b"a\rb\r\nc\r")
    assert list(Codebook.from_bytes(packed).sample_messages()) == [b"a\r", b"b\r\n", b"c\r"]


def test_scrubbing_is_the_librarys():
    packed = run("codebook", "train", "web", "--lines", "--scrub", "-o", "-", input=LOG)
    assert packed == Codebook.train("web", LOG.splitlines(keepends=True), scrub=True).to_bytes()


def test_bad_training_input_leaves_no_file():
    assert "bad class name" in refusal("codebook", "train", "../x", input=LOG)
    assert "nothing to train on" in refusal("codebook", "train", "web")
    assert "missing: No such file" in refusal("codebook", "train", "web", "missing")
    assert names() == []


def test_a_file_is_not_taken_for_the_class_that_was_left_out(log):
    Path("other.log").write_bytes(LOG)
    assert "train NAME app.log" in refusal("codebook", "train", "app.log", "other.log")
    assert "train NAME ./app.log" in refusal("codebook", "train", "./app.log", input=LOG)
    Codebook.builtin("json").save("j.codebook")
    assert "merge NAME j.codebook" in refusal("codebook", "merge", "j.codebook", "logs")
    assert names() == ["app.log", "j.codebook", "other.log"]
    run("codebook", "train", "app.log", "app.log")


def test_merging_with_weights():
    web = Codebook.train("web", [LOG])
    web.save("web.codebook")
    run("codebook", "merge", "both", "web.codebook=3", "json")
    expected = Codebook.merge("both", [(web, 3), (Codebook.builtin("json"), 1)])
    assert Codebook.load("both.codebook") == expected
    assert "weight" in refusal("codebook", "merge", "other", "json=most")


def test_coding_with_a_codebook_file():
    book = Codebook.train("web", [LOG])
    book.save("book")
    packed = run("compress", "--codebook", "book", input=LOG[:500])
    assert packed == bitrill.compress(LOG[:500], codebook=book)
    assert run("expand", "--codebook", "book", input=packed) == LOG[:500]
    assert f"bitrill codebook pull {book.id[:8]} --server" in refusal("expand", input=packed)

    Path("book").write_bytes(book.to_bytes()[:-1])
    assert "damaged" in refusal("compress", "--codebook", "book")
    assert "--server" in refusal("compress", "--codebook", "web@2")


def test_a_log_called_logs_does_not_hide_the_class():
    Path("logs").write_bytes(LOG)
    packed = run("compress", "-c", "logs", "--coder", "arith", "--codebook", "logs")
    assert packed == bitrill.compress(LOG, "arith", codebook="logs")


def test_list_and_show():
    english = Codebook.builtin("english")
    assert f"english@0     {english.id[:8]}" in run("codebook", "list").decode()
    assert english.id in run("codebook", "show", "english").decode()
    shown = json.loads(run("codebook", "show", "english", "--json"))
    assert bytes(shown["code_lengths"]) == english.code_lengths


def test_eval_ranks_the_classes_and_warns_of_drift():
    result = json.loads(run("codebook", "eval", "--json", input=PROSE))
    assert result["codebooks"][0]["name"] == "english"
    assert result["codebooks"][0]["bits_per_byte"] > result["order_0_entropy"]

    Codebook.train("same", [PROSE]).save("same")
    Codebook.train("lipogram", [PROSE.replace(b"e", b"")]).save("lipogram")
    books = "--codebook", "same", "--codebook", "lipogram"
    [warning] = attempt("codebook", "eval", *books, input=PROSE).stderr.decode().splitlines()
    assert "drifted from lipogram; 'e' is" in warning
