"""The packed package in Chromium: with no bundler, Vite or webpack, and in examples/browser."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from hashlib import sha256

import pytest

import bitrill
from tests import samples
from tests.integration.javascript.conftest import PACKAGE, run_tests
from tests.integration.programs import ROOT, free_port, program, run, serving

VITE = PACKAGE / "node_modules/vite/bin/vite.js"
IMPORT_MAP = {"imports": {"bitrill": "./node_modules/bitrill/dist/index.js"}}
SOCKET_SERVERS = """
import asyncio, websockets
from bitrill_client import websocket
from tests.client.websocket.peers import serving

async def main():
    async with serving(websocket.serve) as coded, serving(websockets.serve) as plain:
        print(f"coded={coded.url}&plain={plain.url}", flush=True)
        await asyncio.Future()

asyncio.run(main())
"""


@contextmanager
def first_line_of(*arguments):
    with subprocess.Popen([sys.executable, *arguments], stdout=-1, text=True, cwd=ROOT) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def visit(project, scenario, *arguments):
    command = ("chromium.js", program("chromium"), scenario, *arguments)
    return json.loads(run("node", *command, cwd=project, timeout=120))


@pytest.mark.parametrize("way", ["no-bundler", "vite", "vite-build"])
def test_a_page_codes_as_python_does_and_opens_sockets(project, way):
    port = free_port()
    page = '<link rel="icon" href="data:,"><script type="module" src="./page.js"></script>'
    vite = [program("node"), VITE, project, "--host", "127.0.0.1", "--port", str(port)]
    static = [sys.executable, "-m", "http.server", "-b", "127.0.0.1", str(port), "-d"]
    if way == "no-bundler":
        page = f'<script type="importmap">{json.dumps(IMPORT_MAP)}</script>{page}'
    (project / "index.html").write_text(page)
    if way == "vite-build":
        assert b"warn" not in run("node", VITE, "build", cwd=project).lower()
    command = {"no-bundler": [*static, project], "vite": vite}.get(way, [*static, project / "dist"])

    with serving(command, port, project / "web.log"), first_line_of("-c", SOCKET_SERVERS) as query:
        seen = visit(project, "page", f"http://127.0.0.1:{port}/?{query}")
    text = "".join(f"line {n * n % 997}\n" for n in range(2000)).encode()
    for coder in ("mix", "mix-fast", "mix-max"):
        assert seen[coder] == sha256(bitrill.compress(text, coder)).hexdigest()
    assert (seen["streamed"], seen["error"]) == (text.decode(), "TruncatedError")
    echoes = ["żółw", "", [], [0, 255], "hush"]
    assert seen["coded"] == {"coded": True, "deflate": False, "echoes": echoes, "code": 1000}
    assert seen["plain"] == {"coded": False, "deflate": True, "echoes": echoes, "code": 1000}


def test_the_differential_suite_policies_and_webpack(project):
    run_tests(project, "browser/page.test.js", env=os.environ | {"CHROMIUM": program("chromium")})


def test_the_example_shows_text_as_text_and_keeps_a_dropped_file(project, tmp_path):
    lines = [*(event.decode() for event in samples.json_events(79)), "<img src=x onerror=alert(1)>"]
    feed = tmp_path / "feed.jsonl"
    feed.write_text("\n".join(lines) + "\n")
    with first_line_of("examples/browser/server.py", feed, "--port", "0") as url:
        seen = visit(project, "example", url, feed, lines[-1])
    assert (seen["feed"], seen["images"]) == ("\n".join(lines[-4:]), 0)
    original, deflate, ours = seen["totals"]
    assert sum(map(len, lines)) == original > deflate > ours > 0

    compressor = bitrill.Compressor("mix")
    packets = [compressor.compress(f"{line}\n".encode(), compressor.FLUSH_BLOCK) for line in lines]
    assert (seen["costs"][0], seen["costs"][-1]) == (feed.stat().st_size, sum(map(len, packets)))
    assert seen["sent"] == []
