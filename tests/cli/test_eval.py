"""`bitrill codebook eval` judges by the records that the real coder makes."""

import json
import random
from pathlib import Path

import pytest

from bitrill import Codebook, RecordCodec
from tests.cli.command import attempt, refusal, run

KEYS = ["service", "region", "status", "method", "route", "tenant", "cache", "scheme", "outcome"]


def rows(keys, seed):
    rng = random.Random(seed)
    return [
        json.dumps({key: f"{key[::-1]}-{rng.randrange(2)}" for key in keys}).encode() + b"\n"
        for _ in range(600)
    ]


def verdict(messages, *flags):
    output = run("codebook", "eval", "--json", *flags, input=b"".join(messages))
    return json.loads(output)["codebooks"][0]


@pytest.fixture
def book():
    codebook = Codebook.train("evaluated", rows(KEYS, 1))
    codebook.save("app.codebook")
    return codebook


@pytest.mark.parametrize("coder", ["mix", "mix-fast", "lzw", "codebook"])
def test_the_figure_is_that_of_real_records(book, coder):
    messages = rows(KEYS, 2)
    result = verdict(messages, "--codebook", "app.codebook", "--coder", coder)
    codec = RecordCodec(book, coder, tagged=False)
    assert result["records"]["messages"] == 300
    expected = sum(len(codec.compress(message)) for message in messages[300:]) / 300
    assert result["records"]["bytes_per_record"] == expected < result["records"]["no_codebook"]
    assert not result["drifted"]


def test_the_same_bytes_in_another_order_are_drift_only_for_a_coder_that_sees_order(book):
    messages = rows(sorted(KEYS), 2)
    assert not verdict(messages, "--codebook", "app.codebook", "--coder", "codebook")["drifted"]
    assert verdict(messages, "--codebook", "app.codebook")["drifted"]
    shown = attempt("codebook", "eval", "--codebook", "app.codebook", input=b"".join(messages))
    assert b"poor" in shown.stdout
    assert b"good" not in shown.stdout
    assert b"times as large as with a fresh codebook" in shown.stderr


def test_a_small_codebook_is_compared_with_one_as_small():
    Codebook.train("small", rows(KEYS, 1), sample_size=2048).save("small.codebook")
    assert not verdict(rows(KEYS, 2), "--codebook", "small.codebook")["drifted"]


def test_one_message_has_no_fresh_codebook_to_compare_with(book):
    Path("one").write_bytes(b"".join(rows(KEYS, 2)[:3]))
    result = verdict([], "one", "--files", "--codebook", "app.codebook")
    assert (result["records"]["messages"], result["records"]["fresh"]) == (1, None)


def test_the_current_version_stands_beside_a_file(book, server):
    flags = "--codebook", "app.codebook", "--server", server.address
    assert verdict(rows(KEYS, 2), *flags)["records"]["current"] is None
    Codebook.train("evaluated", rows(sorted(KEYS), 1)).save("other.codebook")
    run("codebook", "push", "other.codebook", "--server", server.address)
    sizes = verdict(rows(KEYS, 2), *flags)["records"]
    assert sizes["current"] > 2 * sizes["bytes_per_record"]


def test_a_coder_that_takes_no_codebook_is_refused():
    assert "does not use a codebook" in refusal("codebook", "eval", "--coder", "rle", input=b"a")
