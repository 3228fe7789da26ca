"""No command replaces or removes a file that the same run still needs."""

import os
from pathlib import Path

import pytest

import bitrill
from bitrill import Codebook
from tests.cli.command import LOG, attempt, names, refusal, run

BOOK = Codebook.train("web", [LOG[:2000]])


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("typed", "role"),
    [
        ("compress -f a -o link --codebook book", "the codebook book"),
        ("compress -f a -o book --codebook link", "the codebook link"),
        ("expand -f a.rill -o hard --codebook book", "the codebook book"),
        ("compress -f a -o token --local --server SERVER --token-file token", "--token-file"),
        ("codebook export -f token --server SERVER --token-file token", "--token-file"),
        ("codebook train -f web logs -o logs/old", "the input logs/old"),
        ("codebook train -f web a --codebook book -o book", "the codebook book"),
    ],
)
def test_an_output_never_takes_its_place(typed, role, dead_address):
    Path("logs").mkdir()
    for name in ("a", "token", "logs/old"):
        Path(name).write_bytes(b"some-text-to-keep-safe")
    Path("a.rill").write_bytes(bitrill.compress(b"a", codebook=BOOK))
    BOOK.save("book")
    os.symlink("book", "link")
    os.link("book", "hard")
    before = contents()
    assert role in refusal(*typed.replace("SERVER", dead_address).split())
    assert contents() == before


def test_a_codebook_may_replace_the_one_that_it_grew_from(log):
    BOOK.save("book")
    run("codebook", "merge", "-f", "both", "book", "json", "-o", "book")
    assert Codebook.load("book").name == "both"
    run("codebook", "train", "-f", "again", ".", "-o", "book")
    assert Codebook.load("book") == Codebook.train("again", [LOG])


def test_a_later_input_is_neither_replaced_nor_appended_to():
    Path("a").write_bytes(b"first")
    Path("b").write_bytes(b"second")
    os.symlink("b", "a.rill")
    assert "same file as the input b" in refusal("compress", "-qf", "a", "b")
    with open("b", "ab") as b:
        assert attempt("compress", "-c", "a", "b", stdout=b).returncode == 1
    assert Path("b").read_bytes() == bitrill.decompress(Path("b.rill").read_bytes()) == b"second"


def test_an_earlier_output_is_replaced_only_by_its_own_input():
    Path("a.rill").write_bytes(bitrill.compress(b"first"))
    Path("a.Z").write_bytes(bitrill.compress(b"second", format="Z"))
    run("expand", "-f", "a.rill", "a.rill")
    assert "the output a" in refusal("expand", "-qf", "--rm", "a.rill", "a.Z")
    assert (names(), Path("a").read_bytes()) == (["a", "a.Z"], b"first")


def test_rm_keeps_the_codebook_under_any_name(log):
    BOOK.save("book")
    os.symlink("book", "link")
    line = refusal("compress", "-q", "--rm", "--codebook", "link", "book", log)
    assert line == "bitrill: book: kept, since it is the codebook link"
    assert run("cat", "--codebook", "link", "app.log.rill") == LOG


def test_rm_keeps_a_cached_codebook():
    cached = Path(os.environ["BITRILL_CACHE_DIR"], "codebooks", f"{BOOK.id}.codebook")
    cached.parent.mkdir()
    BOOK.save(cached)
    assert "kept" in refusal("compress", "-qr", "--rm", "--codebook", BOOK.id, cached.parent)


def test_rm_waits_for_the_links_to_an_input(log):
    os.symlink(log, "link")
    os.symlink("link", "second")
    os.link(log, "hard")
    run("compress", "--rm", log, "link", "hard", "second")
    assert names() == ["app.log.rill", "hard.rill", "link.rill", "second.rill"]
    assert run("cat", *names()) == 4 * LOG
