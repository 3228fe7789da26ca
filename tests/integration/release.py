"""The earlier releases, built from their commits, to run beside this code."""

import os
import subprocess
import sys
from unittest import mock

from tests.integration.cache import built_once
from tests.integration.programs import ROOT, run
from tests.servers import Server, clean_environment

COMMITS = {"1.0": "0713160", "1.1": "a8fb55d"}
_EXTRAS = {"1.0": "kafka,postgres", "1.1": "kafka,postgres,websocket"}


def installed_release(version):
    """The folder of that release's commands, with its `python`."""

    def install(folder):
        archive = folder / "release.tar"
        run("git", "archive", "--output", archive, COMMITS[version], cwd=ROOT)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run(
            [folder / "bin/pip", "install", "--quiet", f"{archive}[{_EXTRAS[version]}]"],
            env=os.environ | {"BITRILL_CFLAGS": "-O1 -g0"},
            check=True,
        )

    return built_once(f"release-{COMMITS[version]}", install) / "bin"


class ReleasedServer(Server):
    def __init__(self, commands, folder, **settings):
        super().__init__(folder, **settings)
        self._command = str(commands / "bitrill-server")

    def launch(self):
        with mock.patch("tests.servers.COMMAND", self._command):
            return super().launch()


def run_script(python, script, *arguments, cwd):
    """Away from the checkout, so that `python` imports what is installed for it."""
    done = subprocess.run(
        [python, "-I", "-c", script, *arguments],
        cwd=cwd,
        env=clean_environment(),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
