"""The examples of docs/reference/cli.md, and the demo."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import bitrill
from tests.cli.command import COMMAND

ROOT = Path(__file__).parents[2]


@pytest.mark.usefixtures("log")
def test_the_manuals_examples_run(server, monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(COMMAND), prepend=os.pathsep)
    examples = re.findall(
        r"```sh\n(.*?)```", (ROOT / "docs/reference/cli.md").read_text(), re.DOTALL
    )
    script = "".join(examples).replace("127.0.0.1:50051", server.address)
    result = subprocess.run(["bash", "-exo", "pipefail", "-c", script], capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    assert Path("bits.png").exists()


def test_the_demo_names_a_missing_file(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    result = subprocess.run([sys.executable, ROOT / "scripts/demo.py", "~/x"], capture_output=True)
    assert result.stderr.decode() == f"demo: {tmp_path}/x: No such file or directory\n"


def test_the_demo_compares_with_deflate_first_and_verifies_every_coder():
    output = subprocess.check_output([sys.executable, ROOT / "scripts/demo.py"], text=True)
    assert re.findall(r"(?m)^  (\S+) .* verified$", output) == bitrill.coders()
    ratios = re.findall(r"(?m)^  (deflate-9|mix|mix with a codebook) .* (\d\.\d\d)$", output)
    assert [name for name, _ in ratios[:2]] == ["deflate-9", "mix"]
    assert float(ratios[1][1]) < 0.5
    assert float(ratios[-1][1]) < float(ratios[-2][1]) / 2
