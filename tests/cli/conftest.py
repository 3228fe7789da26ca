import os
import socket
from pathlib import Path

import pytest

from tests.cli.command import LOG
from tests.servers import Server


@pytest.fixture(autouse=True)
def _own_folder_and_settings(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("work"))
    for name in list(os.environ):
        if name.startswith("BITRILL_") and name != "BITRILL_SIMD":
            monkeypatch.delenv(name)
    monkeypatch.setenv("BITRILL_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("PYTHONUTF8", "1")


@pytest.fixture
def log():
    path = Path("app.log")
    path.write_bytes(LOG)
    return path


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture
def dead_address():
    """A port of our own that nothing listens on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"
