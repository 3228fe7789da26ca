"""Logs pass between this code and the earlier releases, torn ones included."""

import subprocess

import pytest

import bitrill
from tests import samples
from tests.integration.release import COMMITS, installed_release, run_script

LINES = [*[b"GET /healthz 200\n"] * 100, *samples.log_lines(50)]
KILLED_WRITER = """
import bitrill, os, sys
log = bitrill.open("app.rill", "ab")
for line in open("lines", "rb"):
    log.write(line)
    log.flush()
os._exit(0)
"""


@pytest.mark.parametrize("version", COMMITS)
def test_a_release_reads_the_log_that_it_tore_and_this_code_went_on_with(version, tmp_path):
    commands, log = installed_release(version), tmp_path / "app.rill"
    (tmp_path / "lines").write_bytes(b"".join(LINES))
    run_script(commands / "python", KILLED_WRITER, cwd=tmp_path)
    log.write_bytes(log.read_bytes()[:-2] + bytes(512))

    with bitrill.open(log, "ab", frame_size=1000, block_size=300) as file:
        file.writelines(LINES)
    read = subprocess.check_output([commands / "bitrill", "expand", "-c", log])
    assert read == b"".join(LINES[:-1] + LINES)
