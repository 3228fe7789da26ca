"""The first release, built from its commit, to run beside this code.

BITRILL_TEST_RELEASE may name a virtual environment that has it already, with the extra `postgres`.
"""

import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

from tests.integration.programs import ROOT, run
from tests.servers import Server, clean_environment

COMMIT = "0713160"


def installed_release(folder):
    """Its folder of commands."""
    if ready := os.environ.get("BITRILL_TEST_RELEASE"):
        return Path(ready).absolute() / "bin"
    run("git", "archive", "--output", folder / "release.tar", COMMIT, cwd=ROOT)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    install = [folder / "venv/bin/pip", "install", "--quiet", f"{folder}/release.tar[postgres]"]
    subprocess.run(install, check=True)
    return folder / "venv/bin"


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
