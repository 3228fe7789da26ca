"""Runs the two ends of the installed `bitrill tunnel` on loopback, for tests and benchmarks."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.servers import COMMAND, Server, as_flags


class End(Server):
    """Its log and its metrics have the server's form. `to` is a port on loopback."""

    def __init__(self, folder, name, to, **settings):
        super().__init__(folder, **{"registry": None, "log_format": None, "to": to, **settings})
        self.name = name

    def launch(self):
        self._log_path = self.folder / f"{self.name}.log"
        command = [Path(COMMAND).with_name("bitrill"), "tunnel", self.name]
        with self._log_path.open("wb") as log:
            self.process = subprocess.Popen(
                [*command, *as_flags(self.settings)], stderr=log, env=self._environment
            )
        return self


@contextmanager
def tunnel_to(port, folder, **settings):
    """Yields the entry and the exit, which both get the settings."""
    with (
        End(folder, "exit", port, **settings) as exit,
        End(folder, "entry", exit.port, **settings) as entry,
    ):
        yield entry, exit
