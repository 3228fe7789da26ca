"""A log that nobody reads costs lines, and never a call."""

import os

import pytest

from bitrill_daemon.log_output import LogOutput
from tests.server.wire import Wire
from tests.servers import Server

LINE = b"x" * 999 + b"\n"


@pytest.mark.parametrize("blocking", [True, False])
def test_lines_are_dropped_whole_and_counted_until_the_reader_is_back(blocking):
    ours, theirs = os.pipe()
    os.set_blocking(theirs, blocking)
    output = LogOutput(theirs, lambda count: b"%d\n" % count)
    for _ in range(3000):
        output.put(LINE)
    assert 1000 < output.dropped < 2000
    with open(ours, "rb") as pipe:
        kept = missing = 0
        while kept + missing < 3000:
            line = pipe.readline()
            kept, missing = (kept + 1, missing) if line == LINE else (kept, missing + int(line))
    assert (kept, missing) == (3000 - output.dropped, output.dropped)

    output.flush(60)
    output.put(LINE)
    output.flush(60)
    assert output.dropped == missing + 1
    os.close(theirs)


def test_a_server_whose_pipe_is_full_answers_and_stops(tmp_path):
    with Server(tmp_path, unread_log=True) as server, Wire(server) as wire:
        for _ in range(500):  # their lines are more than a pipe holds
            wire.capabilities()
        assert wire.health() == "SERVING"
        assert server.stop() == 0
