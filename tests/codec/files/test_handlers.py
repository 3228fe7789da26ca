import errno
import inspect
import logging
import logging.handlers
import os
import time

import pytest

import bitrill
from bitrill import handlers
from bitrill._files import writing
from tests.codec.streams.crashes import LINES, SMALL, Log, recovered

TEXTS = [line.decode().rstrip("\n") for line in LINES]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "app.rill"


def emit(handler, *texts):
    for text in texts:
        handler.handle(logging.makeLogRecord({"msg": text}))


def read(path):
    return bitrill.decompress(path.read_bytes())


@pytest.mark.parametrize("name", handlers.__all__)
def test_the_arguments_are_those_of_the_standard_library(name):
    def arguments(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return [(each.name, each.default) for each in parameters]

    assert arguments(handlers)[:-1] == arguments(logging.handlers)


def test_each_record_can_be_read_at_once(path):
    handler = handlers.RotatingFileHandler(path, encoding="utf-16", **SMALL)
    emit(handler, "één")
    assert recovered(path.read_bytes())[0].decode("utf-16") == "één\n"
    handler.close()
    emit(handler, "two")  # the standard handlers open the file again too
    handler.close()
    assert read(path).decode("utf-16") == "één\ntwo\n"


def test_files_rotate_by_their_compressed_size(path):
    handler = handlers.RotatingFileHandler(path, maxBytes=500, backupCount=99, **SMALL)
    emit(handler, *TEXTS)
    handler.close()
    old = sorted(path.parent.glob("app.rill.*"), key=lambda each: -int(each.suffix[1:]))
    assert b"".join(map(read, [*old, path])) == b"".join(LINES)
    assert old
    assert all(300 < each.stat().st_size <= 500 < len(read(each)) for each in old)


def test_without_backups_the_file_stays_one_stream(path):
    handler = handlers.RotatingFileHandler(path, maxBytes=100, **SMALL)
    emit(handler, *TEXTS)
    handler.close()
    assert path.read_bytes() == Log(LINES, check="block").packed


def test_a_torn_log_from_yesterday_is_repaired_and_rotated(path):
    path.write_bytes(Log(LINES[:3], check="block").torn)
    os.utime(path, (time.time() - 2 * 86400,) * 2)
    handler = handlers.TimedRotatingFileHandler(path, "midnight", backupCount=1)
    emit(handler, "today")
    handler.close()
    [old] = path.parent.glob("app.rill.*")
    assert (read(old), read(path)) == (b"".join(LINES[:3]), b"today\n")


def test_mode_w_empties_the_file_and_delay_creates_none(path):
    path.write_bytes(b"old")
    handlers.RotatingFileHandler(path, "w").close()
    assert read(path) == b""
    handlers.RotatingFileHandler(path.with_name("new"), delay=True).close()
    assert os.listdir(path.parent) == [path.name]
    with pytest.raises(bitrill.OptionError):
        handlers.RotatingFileHandler(path, delay=True, coder="none")


@pytest.mark.parametrize("delay", [False, True])
def test_the_warning_about_a_repair_may_go_to_the_log_itself(path, delay, capsys):
    path.write_bytes(Log(LINES[:1], check="block").torn + b"Killed\n")
    handler = handlers.RotatingFileHandler(path, delay=delay, **SMALL)
    logging.getLogger("bitrill").addHandler(handler)
    try:
        emit(handler, "one")
        with open(path, "ab") as file:
            file.write(b"stray\n")
        emit(handler, "two")
    finally:
        logging.getLogger("bitrill").removeHandler(handler)
        handler.close()
    lines = read(path).splitlines()
    assert [line for line in lines[1:] if b"moved" not in line] == [b"one", b"two"]
    assert (b"moved the 6 bytes" in lines[-1], capsys.readouterr().err) == (True, "")


def test_logging_goes_on_after_a_full_disk(path, monkeypatch, capsys):
    def write_half(file, output):
        file.write(output[: len(output) // 2])
        raise OSError(errno.ENOSPC, "full")

    handler = handlers.RotatingFileHandler(path, "w", **SMALL)
    emit(handler, "one")
    with monkeypatch.context() as patch:
        patch.setattr(writing, "write_all", write_half)
        emit(handler, "lost")
    emit(handler, "two")
    handler.close()
    assert read(path) == b"one\ntwo\n"
    assert "full" in capsys.readouterr().err
