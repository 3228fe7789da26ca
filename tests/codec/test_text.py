import pytest

import bitrill
from bitrill._text import format_size, parse_size, printable, quote, read_small_file, read_text_file


@pytest.mark.parametrize("text", ["67108864", "64m", "64M", " 64 MiB ", "64MB", "64Mi", "0.0625g"])
def test_sizes_as_people_type_them(text):
    assert parse_size(text) == 64 << 20
    assert format_size(parse_size(text)) == "64 MiB"


@pytest.mark.parametrize("text", ["", "-1", "1,024", "1.024", "64x", "m"])
def test_what_is_not_clearly_a_size_is_refused(text):
    with pytest.raises(bitrill.OptionError, match="not a size"):
        parse_size(text)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_text_files_as_people_save_them(tmp_path, mark, encoding):
    (tmp_path / "file").write_bytes(f"{mark}one\r\ntwö\rthree\n".encode(encoding))
    assert read_text_file(tmp_path / "file") == "one\ntwö\nthree\n"


def test_an_unreadable_text_file_is_not_quoted(tmp_path):
    (tmp_path / "file").write_bytes(b"secret\xff")
    with pytest.raises(ValueError, match=r"^byte 6 is not UTF-8 or UTF-16 text$"):
        read_text_file(tmp_path / "file")


def test_quoted_text_is_short_and_printable():
    assert len(quote("\x1b" * 10_000)) < 100
    assert quote("a\n\x1b").isprintable()


def test_names_are_escaped():
    assert printable("a\x1b[2J\n\u202e\udcffé") == r"a\x1b[2J\n\u202e\xffé"


def test_a_file_over_the_limit_is_refused(tmp_path):
    (tmp_path / "file").write_bytes(b"12345")
    assert read_small_file(tmp_path / "file", 5) == b"12345"
    for path in tmp_path / "file", "/dev/zero":
        with pytest.raises(OSError, match="too large") as caught:
            read_small_file(path, 4)
        assert caught.value.filename == str(path)
