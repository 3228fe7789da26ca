import hashlib
import os
import pickle
import tracemalloc
import zlib
from pathlib import Path

import pytest

import bitrill
from bitrill import Codebook
from bitrill._analysis.evaluation import evaluate
from bitrill._codebooks.codebook import assemble
from bitrill._codebooks.references import BUILTIN_CLASSES, parse_reference
from bitrill._coders.common.histogram import count_bytes
from bitrill._training.trainer import Trainer
from tests import samples

LINES = samples.log_lines(3000)
ENGLISH = (Path(__file__).parents[3] / "LICENSE").read_bytes()
PROSE = b" ".join(ENGLISH.split())


def test_a_codebook_is_named_by_the_hash_of_its_file(tmp_path, log_codebook):
    log_codebook.save(tmp_path / "book")
    assert [path.name for path in tmp_path.iterdir()] == ["book"]
    assert hashlib.sha256((tmp_path / "book").read_bytes()).hexdigest() == log_codebook.id
    assert Codebook.load(tmp_path / "book") == log_codebook
    assert pickle.loads(pickle.dumps(log_codebook)) == log_codebook
    with pytest.raises(AttributeError):
        log_codebook.name = "other"


def test_saving_over_a_private_file_keeps_it_private(tmp_path, log_codebook):
    path = tmp_path / ("n" * 255)
    path.touch(0o600)
    log_codebook.save(path)
    assert (Codebook.load(path), path.stat().st_mode & 0o777) == (log_codebook, 0o600)


def test_saving_to_a_pipe_leaves_it_a_pipe(tmp_path):
    book, path = Codebook.builtin("json"), tmp_path / "pipe"
    os.mkfifo(path)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        book.save(path)
        assert reader.read() == book.to_bytes()
    assert path.is_fifo()


def test_a_failed_save_names_the_callers_path(tmp_path, log_codebook):
    with pytest.raises(FileNotFoundError) as caught:
        log_codebook.save(tmp_path / "missing/book")
    assert caught.value.filename == str(tmp_path / "missing/book")


def test_a_small_training_set_is_kept_whole():
    book = Codebook.train("logs", iter(LINES))
    assert list(book.sample_messages()) == LINES
    assert list(book.counts) == count_bytes(b"".join(LINES))
    assert book == Codebook.train("logs", map(bytearray, LINES))


def test_the_sample_fills_its_size_from_all_over_the_input():
    book = Codebook.train("logs", LINES, sample_size=40_000)
    positions = [LINES.index(message) for message in book.sample_messages()]
    assert 35_000 < book.sample_size <= 40_000
    assert positions == sorted(positions)
    assert {position * 4 // len(LINES) for position in positions} == {0, 1, 2, 3}


@pytest.mark.parametrize("sample_size", [0, 1, 63, 1000])
def test_the_sample_never_passes_its_size(sample_size):
    book = Codebook.train("text", [ENGLISH], sample_size=sample_size)
    assert sample_size // 2 <= book.sample_size <= sample_size
    assert (b"License" in book.to_bytes()) <= bool(sample_size)


def test_training_memory_is_bounded():
    tracemalloc.start()
    try:
        book = Codebook.train("noise", (samples.noise(500_000, seed) for seed in range(100)))
        assert tracemalloc.get_traced_memory()[1] < 8_000_000
    finally:
        tracemalloc.stop()
    assert sum(book.counts) == 50_000_000


@pytest.mark.parametrize("limit", [8, 11, 15])
def test_every_byte_has_a_code_within_the_limit(limit):
    book = Codebook.train("skewed", [samples.fibonacci_shaped(24)], max_code_length=limit)
    assert max(book.code_lengths) == limit
    data = bytes(range(256)) + b"\x17" * 2000
    packed = bitrill.compress(data, "codebook", codebook=book)
    assert bitrill.decompress(packed, codebooks=[book]) == data


@pytest.mark.parametrize("messages", [LINES, [ENGLISH]], ids=["many", "one"])
def test_training_reports_the_gain_on_held_back_samples(messages):
    trainer = Trainer("logs")
    for message in messages:
        trainer.add(message)
    report = trainer.report()
    assert trainer.size // 10 <= report.size < trainer.size // 9
    assert report.size / 20 < report.mix_primed < report.mix_unprimed
    assert report.mix_primed < report.with_table < report.size
    assert trainer.codebook() == Codebook.train("logs", messages)


def test_merging_follows_the_weights_not_the_sizes():
    few, many = Codebook.train("a", [b"a"]), Codebook.train("b", [b"b" * 1000])
    merged = Codebook.merge("both", [(few, 3), (many, 1)])
    assert merged.counts[ord("a")] == 3 * merged.counts[ord("b")]
    assert merged.sample_size == 0
    with pytest.raises(bitrill.OptionError, match="above 0"):
        Codebook.merge("both", [(few, float("nan"))])


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"samples": []}, bitrill.InvalidCodebookError, "nothing to train on"),
        ({"samples": [b""]}, bitrill.InvalidCodebookError, "nothing to train on"),
        ({"samples": b"abc"}, TypeError, "in a list"),
        ({"samples": ["abc"]}, TypeError, "encode it"),
        ({"samples": [b"a"], "max_code_length": 7}, bitrill.OptionError, "from 8 to 15"),
        ({"samples": [b"a"], "sample_size": -1}, bitrill.OptionError, "sample_size"),
    ],
)
def test_bad_training_input(arguments, error, words):
    with pytest.raises(error, match=words):
        Codebook.train("logs", **arguments)


@pytest.mark.parametrize(
    "name",
    ["", "../x", "a b", "a\n", "-f", "a@1", "x" * 65, "auto", "1a2b3c4d", "\x1b[31m", "a';--", "é"],
)
def test_a_bad_name_is_refused(name):
    with pytest.raises(bitrill.InvalidCodebookError, match="bad class name") as caught:
        Codebook.train(name, [b"a"])
    assert str(caught.value).isprintable()


def test_references():
    assert parse_reference("logs") == ("logs", None)
    assert parse_reference(" logs@3 ") == ("logs", 3)
    with pytest.raises(bitrill.InvalidCodebookError, match="version number"):
        parse_reference("logs@new")


@pytest.mark.parametrize(
    ("lengths", "words"),
    [
        ([7] + [8] * 255, "over-subscribed"),
        ([9] + [8] * 255, "incomplete"),
        ([0, 7] + [8] * 254, "0x00 has no code"),
        ([8] * 255 + [16], "too long"),
    ],
)
def test_an_invalid_table_is_refused_with_the_cause(lengths, words):
    with pytest.raises(bitrill.InvalidCodebookError, match=words):
        assemble("bad", [1] * 256, bytes(lengths))


def test_every_damage_to_the_file_is_refused():
    data = Codebook.train("tiny", [b"one", b"two"]).to_bytes()
    for at in range(len(data)):
        cut = data[:at]
        flipped = cut + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]
        cut_and_resealed = cut[:-5] + zlib.crc32(cut[:-5]).to_bytes(4, "little")
        for damaged in (cut, flipped, cut_and_resealed):
            with pytest.raises(bitrill.InvalidCodebookError):
                Codebook.from_bytes(damaged)


@pytest.mark.parametrize("name", BUILTIN_CLASSES)
def test_built_in_codebooks_need_no_sharing_and_one_byte(name):
    book = Codebook.builtin(name)
    assert (book.name, book.sample_size) == (name, 0)
    packed = bitrill.compress(b"", "vitter", codebook=Codebook.from_bytes(book.to_bytes()))
    assert len(packed) == len(bitrill.compress(b"", "vitter")) + 1
    assert bitrill.decompress(bitrill.compress(PROSE, "codebook", codebook=name)) == PROSE


@pytest.mark.parametrize(
    ("data", "name"),
    [(PROSE, "english"), (b"".join(LINES), "logs")],
    ids=["prose", "log"],
)
def test_auto_picks_the_cheapest_class_and_names_it(data, name):
    compressor = bitrill.Compressor("codebook", codebook="auto")
    assert compressor.codebook is None
    packed = compressor.compress(data) + compressor.flush()
    assert compressor.codebook.name == name
    assert packed == bitrill.compress(data, "codebook", codebook=name)


def test_the_choice_may_be_among_ones_own_codebooks(log_codebook):
    packed = bitrill.compress(LINES[0], codebook=[Codebook.builtin("logs"), log_codebook])
    assert packed == bitrill.compress(LINES[0], codebook=log_codebook)


def test_a_missing_codebook_is_named_with_the_way_to_get_it(log_codebook):
    packed = bitrill.compress(LINES[0], codebook=log_codebook)
    with pytest.raises(bitrill.UnknownCodebookError, match=f"pull {log_codebook.id[:8]}"):
        bitrill.decompress(packed, codebooks=[Codebook.train("other", [b"a"])])
    with pytest.raises(bitrill.UnknownCodebookError, match="did you mean 'json'"):
        bitrill.Compressor(codebook="jsn")


def test_codebooks_may_come_from_anything_that_looks_one_up(log_codebook):
    class Finder:
        def find(self, prefix):
            return log_codebook if log_codebook.id.startswith(prefix) else None

    packed = bitrill.compress(LINES[0], codebook=log_codebook)
    for source in (Finder(), log_codebook, {log_codebook.id: log_codebook}):
        assert bitrill.decompress(packed, codebooks=source) == LINES[0]


@pytest.mark.parametrize("part", [Codebook.builtin("c"), ("json", 1)])
def test_merging_says_that_it_takes_pairs(part):
    with pytest.raises(TypeError, match=r"\(Codebook, weight\) pairs"):
        Codebook.merge("both", [part])


def test_drift_is_noticed_and_its_cause_named():
    without_e = Codebook.train("lipogram", [PROSE.replace(b"e", b"")])
    result = evaluate(without_e, count_bytes(PROSE))
    assert result.drifted
    assert result.surprises[0].byte == ord("e")
    assert all(now > then for _, now, then in result.surprises)
    assert result.bits_per_byte > result.entropy + 0.5
    first_half = Codebook.train("prose", [PROSE[:5000]])
    assert not evaluate(first_half, count_bytes(PROSE[1000:6000])).drifted
    assert not evaluate(first_half, count_bytes(PROSE[6000:6040])).drifted


def test_drift_is_not_blamed_on_a_byte_that_has_become_rarer():
    # Whole bits round the code for `a` up, so it wastes some even at its usual share.
    book = Codebook.train("skewed", [b"a" * 99 + b"b"])
    result = evaluate(book, count_bytes(b"a" * 900 + b"z" * 100))
    assert [surprise.byte for surprise in result.surprises] == [ord("z")]
