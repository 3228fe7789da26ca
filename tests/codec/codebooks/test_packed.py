import pickle

import pytest

import bitrill
from bitrill import Codebook, InvalidCodebookError
from bitrill._engine import holds_a_codebook
from bitrill._streams import packed


def test_a_packed_codebook_is_smaller_and_loads_with_the_same_id(log_codebook, tmp_path):
    data = log_codebook.to_bytes(packed=True)
    assert len(data) < len(log_codebook.to_bytes()) / 3
    assert bitrill.decompress(data) == log_codebook.to_bytes()
    (tmp_path / "book").write_bytes(data)
    for loaded in Codebook.from_bytes(memoryview(data)), Codebook.load(tmp_path / "book"):
        assert (loaded.id, loaded.to_bytes()) == (log_codebook.id, log_codebook.to_bytes())
        assert pickle.loads(pickle.dumps(loaded)) == log_codebook
    assert holds_a_codebook(tmp_path / "book")


def test_any_coder_may_pack(log_codebook):
    assert Codebook.from_bytes(bitrill.compress(log_codebook.to_bytes(), "lzw")) == log_codebook


def test_every_cut_and_every_damaged_byte_is_refused():
    data = Codebook.train("tiny", [b"one message"]).to_bytes(packed=True)
    for at in range(len(data)):
        for bad in data[:at], data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]:
            with pytest.raises(InvalidCodebookError):
                Codebook.from_bytes(bad)


def test_a_stream_of_anything_else_is_no_codebook(log_codebook, tmp_path):
    for content in b"", b"a line\n" * 100_000, log_codebook.to_bytes(packed=True):
        (tmp_path / "file").write_bytes(bitrill.compress(content, "mix-fast"))
        assert not holds_a_codebook(tmp_path / "file")
        with pytest.raises(InvalidCodebookError, match="not a Bitrill codebook"):
            Codebook.load(tmp_path / "file")


def test_a_bomb_is_refused(log_codebook):
    bomb = bitrill.compress(log_codebook.to_bytes() + bytes(32 << 20), "mix-fast")
    with pytest.raises(InvalidCodebookError, match="at most 32 MiB"):
        Codebook.from_bytes(bomb)


def test_what_could_not_be_unpacked_is_not_packed(log_codebook, monkeypatch):
    monkeypatch.setattr(packed, "MAX_UNPACKED_SIZE", 100)
    with pytest.raises(bitrill.LimitError, match="cannot be packed"):
        log_codebook.to_bytes(packed=True)


def test_an_absurdly_large_file_is_refused(log_codebook, tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "MAX_FILE_SIZE", 100)
    log_codebook.save(tmp_path / "book")
    with pytest.raises(InvalidCodebookError, match="larger than"):
        Codebook.load(tmp_path / "book")
