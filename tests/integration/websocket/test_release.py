"""Peers of release 1.1 talk with this code, as its client and as its server."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import bitrill
from tests.integration.programs import free_port, serving
from tests.integration.release import installed_release

PEER = Path(__file__).with_name("peer.py")


@pytest.mark.parametrize("released", ["serve", "connect"])
@pytest.mark.parametrize(("coder", "check"), [("mix-fast", "checkpoint"), ("mix", "block")])
def test_a_released_peer_works_with_this_code(tmp_path, released, coder, check):
    codebook = bitrill.Codebook.train("ticks", [b'{"tick":%d}' % number for number in range(300)])
    codebook.save(path := tmp_path / "ticks.rillbook")
    port = free_port()

    def command(role, **options):
        python = installed_release("1.1") / "python" if role == released else sys.executable
        options |= {"coder": coder} if role == released else {"coder": coder, "check": check}
        return [python, PEER, role, str(port), path, json.dumps(options)]

    with serving(command("serve", subprotocols=["chat"]), port, tmp_path / "log"):
        client = subprocess.run(command("connect"), capture_output=True, text=True, timeout=120)
    assert client.returncode == 0, client.stderr
    assert client.stdout.split() == [f"bitrill.v1.{codebook.id[:8]}+chat", "bitrill.v1+chat"]
