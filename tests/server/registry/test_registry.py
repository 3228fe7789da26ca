import asyncio
import sqlite3
import stat
import subprocess
import sys
import threading
from contextlib import closing, contextmanager

import pytest

from bitrill_server._registry.database import Database
from bitrill_server._registry.entries import Placement, Selector
from bitrill_server._registry.registry import Registry
from bitrill_server._registry.store import Store
from tests.server.registry.cases import book
from tests.server.registry.purge_cases import SECRET, PurgeCases, secret_book
from tests.server.registry.rollout_cases import RolloutCases
from tests.server.registry.usage_cases import UsageCases
from tests.server.wire import Wire
from tests.servers import Server, wait_for


class SqliteFiles:
    def __init__(self, folders):
        self._folders = folders

    def new(self):
        return self._folders.mktemp("registry") / "code books?%20#.db"

    @contextmanager
    def down(self, location):
        away = location.rename(location.with_suffix(".away"))
        try:
            yield
        finally:
            away.rename(location)


class TestOnSqlite(PurgeCases, RolloutCases, UsageCases):
    @pytest.fixture(scope="class")
    @staticmethod
    def databases(tmp_path_factory):
        return SqliteFiles(tmp_path_factory)

    def test_only_the_owner_can_read_the_file(self, replicas):
        assert stat.S_IMODE(replicas[0].settings["registry"].stat().st_mode) == 0o600


@contextmanager
def registry_with_stray_copies(file, journal_mode):
    """Another program stays connected, after a write that left the sample in free pages."""
    store = Store(Database(str(file)), max_codebooks=9)
    store.database.migrate()
    store.put(book("kept"), Placement(), "test")
    entry = store.put(secret_book("secret"), Placement(retired=True), "test")
    with closing(sqlite3.connect(file, isolation_level=None)) as other:
        other.executescript(
            f"""PRAGMA journal_mode = {journal_mode}; PRAGMA secure_delete = OFF;
            CREATE TABLE copy AS SELECT codebooks.* FROM codebooks, codebooks AS again;
            DROP TABLE copy"""
        )
        yield store, entry


def holders_of_the_secret(file):
    """Read by another process, as closing a file here would drop this one's locks on it."""
    search = f"""
import contextlib, sys
for name in sys.argv[1:]:
    with contextlib.suppress(FileNotFoundError):  # a journal comes and goes
        print(name * ({SECRET} in open(name, 'rb').read()))
"""
    return subprocess.check_output([sys.executable, "-c", search, *file.parent.iterdir()]).split()


@pytest.fixture
def file(tmp_path):
    (tmp_path / "registry").mkdir()
    return tmp_path / "registry/codebooks.db"


@pytest.mark.parametrize("journal_mode", ["delete", "persist", "wal"])
def test_a_purged_sample_is_in_no_byte_of_sqlites_files(tmp_path, file, journal_mode):
    with (
        registry_with_stray_copies(file, journal_mode),
        Server(tmp_path, registry=file) as server,
        Wire(server) as wire,
    ):
        assert holders_of_the_secret(file)
        wire.purge("secret@1")
        assert not holders_of_the_secret(file)
        assert wire.get("kept")[1] == book("kept").to_bytes()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


async def test_a_purge_is_completed_though_its_caller_hangs_up(file, monkeypatch):
    with registry_with_stray_copies(file, "delete") as (store, _):
        purge, began, has_hung_up = store.purge, threading.Event(), threading.Event()
        monkeypatch.setattr(
            store, "purge", lambda *a: began.set() or (has_hung_up.wait() and purge(*a))
        )
        caller = asyncio.create_task(Registry(store, 0).purge(Selector("secret", 1), "test"))
        await asyncio.to_thread(began.wait)
        caller.cancel()
        has_hung_up.set()
        await asyncio.to_thread(wait_for, lambda: not holders_of_the_secret(file))


def test_a_start_completes_a_purge_that_a_crash_cut_short(tmp_path, file):
    with registry_with_stray_copies(file, "delete") as (store, entry):
        store.purge(entry, "test")
    assert holders_of_the_secret(file)
    with Server(tmp_path, registry=file):
        assert not holders_of_the_secret(file)
