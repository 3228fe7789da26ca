import stat
from contextlib import contextmanager

import pytest

from tests.server.registry.cases import RegistryCases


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


class TestOnSqlite(RegistryCases):
    @pytest.fixture(scope="class")
    @staticmethod
    def databases(tmp_path_factory):
        return SqliteFiles(tmp_path_factory)

    def test_only_the_owner_can_read_the_file(self, replicas):
        assert stat.S_IMODE(replicas[0].settings["registry"].stat().st_mode) == 0o600
