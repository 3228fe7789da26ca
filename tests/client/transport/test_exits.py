import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "state",
    [
        "refused",
        "refused-in-a-handler",
        "unknown-codebook",
        "streaming",
        "streaming-in-a-with-block",
    ],
)
def test_a_program_exits_whatever_locks_the_stopped_threads_hold(server, state):
    command = [sys.executable, Path(__file__).with_name("exiting.py"), server.address, state]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stdout, result.stderr) == (0, "exiting\n", "")
