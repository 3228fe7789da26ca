import io
import os
import tarfile

import pytest

import bitrill
from tests import samples

LOG = b"".join(samples.log_lines(4000))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.rill"


@pytest.mark.parametrize("format", ["rill", "Z"])
def test_text_round_trips(path, format):
    with bitrill.open(path, "wt", encoding="utf-8", coder="lzw", format=format) as file:
        print("naïve", "café", sep="\n", file=file, flush=True)
    with bitrill.open(path, "rt", encoding="utf-8") as file:
        assert list(file) == ["naïve\n", "café\n"]


def test_append_adds_a_stream_and_x_refuses(path):
    for mode in "xa":
        with bitrill.open(path, mode) as file:
            assert file.write(b"12") == file.tell() == 2
    with pytest.raises(FileExistsError):
        bitrill.open(path, "x")
    with bitrill.open(str(path)) as file:
        assert file.read() == b"1212"


@pytest.mark.parametrize(
    ("mode", "settings", "error"),
    [
        ("w", {"coder": "nope"}, bitrill.OptionError),
        ("a", {"format": "Z"}, bitrill.OptionError),
        ("r", {"coder": "mix"}, bitrill.OptionError),
        ("wt", {"encoding": "nope"}, LookupError),
        ("wb", {"encoding": "utf-8"}, ValueError),
        ("w+", {}, ValueError),
    ],
)
def test_a_bad_argument_leaves_the_file_alone(path, mode, settings, error):
    path.write_bytes(b"precious")
    with pytest.raises(error):
        bitrill.open(path, mode, **settings)
    assert path.read_bytes() == b"precious"


def test_a_keyword_of_the_other_direction_is_named(path):
    with pytest.raises(bitrill.OptionError, match="codebooks is for reading"):
        bitrill.open(path, "w", codebooks=[])
    with pytest.raises(bitrill.OptionError, match="codebook is not for reading"):
        bitrill.open(path, "r", codebook="json")


def test_a_borrowed_file_stays_open_and_close_repeats():
    borrowed = io.BytesIO()
    file = bitrill.open(borrowed, "wb")
    file.write(b"data")
    file.close()
    file.close()
    assert borrowed.getvalue() == bitrill.compress(b"data")
    with pytest.raises(ValueError, match="closed file"):
        file.write(b"more")


def test_a_flushed_line_crosses_a_pipe_at_once():
    read_end, write_end = os.pipe()
    with (
        open(read_end, "rb") as source,
        open(write_end, "wb") as sink,
        bitrill.open(source) as reader,
        bitrill.open(sink, "w") as writer,
    ):
        writer.write(b"first\n")
        writer.flush()
        assert reader.readline() == b"first\n"
        assert not reader.seekable()


def test_seeking(path, log_codebook):
    path.write_bytes(bitrill.compress(LOG, "lzw", codebook=log_codebook))
    with bitrill.open(path, codebooks=iter([log_codebook])) as file:
        assert file.seek(-10, io.SEEK_END) == len(LOG) - 10
        assert file.read() == LOG[-10:]
        file.seek(5)
        assert file.read(20) == LOG[5:25]
        assert file.tell() == 25


def test_tarfile_can_use_it(path):
    with bitrill.open(path, "w", coder="lzw") as file, tarfile.open(fileobj=file, mode="w") as tar:
        tar.add(__file__, "test.py")
    with bitrill.open(path) as file, tarfile.open(fileobj=file, mode="r:") as tar:
        assert b"test_tarfile_can_use_it" in tar.extractfile("test.py").read()


def test_truncation_is_an_eof_error(path):
    path.write_bytes(bitrill.compress(LOG, "lzw")[:-1])
    with bitrill.open(path) as file, pytest.raises(EOFError, match="truncated"):
        file.read()


def test_a_reader_has_what_a_buffered_reader_has(path):
    path.write_bytes(bitrill.compress(b"one\ntwo\n"))
    with bitrill.open(path) as file:
        assert (file.raw.name, file.raw.fileno()) == (str(path), file.fileno())
        assert (file.raw.read(2), file.readline(), file.raw.tell()) == (b"on", b"e\n", 4)
        assert iter(file) is file
        assert str(path) in repr(file)
    with io.BufferedReader(bitrill.open(path).detach()) as buffered:
        assert buffered.readlines() == [b"one\n", b"two\n"]
    assert buffered.closed
