"""examples/device under qemu."""

import re
import subprocess
import sys

import pytest

from tests.integration.programs import ROOT


@pytest.mark.parametrize(("flags", "models"), [([], 1), (["--with-copy"], 2)])
def test_python_expands_what_the_device_sends(lone_server, flags, models):
    script = ROOT / "examples/device/run.py"
    command = [sys.executable, script, "--server", lone_server.address, *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith('Python expanded 200 records. The last is {"station":"roof-7"')

    lines = re.findall(r"(?m)^([\w ]+): ([\d.,]+) ", done.stdout)
    figures = {name: float(number.replace(",", "")) for name, number in lines}
    assert figures["Bitrill"] < 0.7 * figures["deflate with a dictionary"]
    assert figures["flash"] < 32 << 10
    assert models * (16 << 10) < figures["RAM"] + figures["stack"] < models * (17 << 10) + 2048
