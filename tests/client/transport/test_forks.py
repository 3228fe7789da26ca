import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("state", "fork_support", "outcome"),
    [
        ("unused", "0", "works"),
        ("idle", None, "works"),
        ("idle", "1", "works"),
        ("idle", "false", "refused"),
        ("closed", None, "works"),
        ("calling", None, "works"),
        ("streaming", None, "refused"),
        ("sending", None, "refused"),
        ("asyncio-closed", None, "works"),
        ("asyncio-open", None, "refused"),
        ("asyncio-streaming", None, "refused"),
        ("asyncio-among-threads", None, "works"),
    ],
)
def test_a_child_works_or_is_told_what_to_do(server, state, fork_support, outcome):
    environment = {k: v for k, v in os.environ.items() if k != "GRPC_ENABLE_FORK_SUPPORT"}
    if fork_support:
        environment["GRPC_ENABLE_FORK_SUPPORT"] = fork_support
    command = [sys.executable, Path(__file__).with_name("forking.py"), server.address, state]
    assert subprocess.check_output(command, env=environment, text=True).strip() == outcome
