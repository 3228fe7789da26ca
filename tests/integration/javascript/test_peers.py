"""WebSockets between Python and Node.js in both roles, in this release and with release 1.1."""

import asyncio
import json
import shutil
import sys
from contextlib import ExitStack, contextmanager
from subprocess import PIPE, Popen

import pytest

from bitrill_client import websocket
from tests.client.websocket.peers import EVERY_KIND, echoes, serving
from tests.golden import files
from tests.golden.recipes import TRAINED
from tests.integration.cache import built_once
from tests.integration.javascript.conftest import PACKAGE
from tests.integration.programs import ROOT, program, run
from tests.integration.release import COMMITS, installed_release, run_script

CODEBOOK = str(files.codebook_path(TRAINED))
PYTHON_PEER = """
import asyncio, os, sys
import bitrill
from bitrill_client import websocket

role, path, *url = sys.argv[1:]
options = {"codebook": bitrill.Codebook.load(path)} if path else {}

async def echo(connection):
    async for message in connection:
        await connection.send(message)

async def serve():
    async with websocket.serve(echo, "127.0.0.1", 0, **options) as server:
        print(f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
        await asyncio.Future()

async def connect():
    async with websocket.connect(*url, proxy=None, **options) as ws:
        for message in ["żółw", "", b"", b"\\4\\0", os.urandom(100_000), "long " * 30_000]:
            for secret in (False, False, True):
                await ws.send(message, secret=secret)
                assert await ws.recv() == message
        await ws.send(["in ", "fragments"])
        print(await ws.recv())

asyncio.run(asyncio.wait_for(globals()[role](), 200))
"""


@pytest.fixture(scope="module")
def released_project():
    """A project with the package of release 1.1."""

    def build(folder):
        paths = ("client/js", "codec/native", "LICENSE")
        run("git", "archive", "--output", folder / "source.tar", COMMITS["1.1"], *paths, cwd=ROOT)
        run("tar", "--extract", "--file", "source.tar", cwd=folder)
        tools = folder / "client/js/node_modules"
        tools.symlink_to(PACKAGE / "node_modules")
        run("node", "build.js", cwd=tools.parent)
        tools.unlink()
        shutil.copytree(tools.parent, folder / "node_modules/bitrill")
        shutil.copytree(PACKAGE / "node_modules/ws", folder / "node_modules/ws")
        (folder / "package.json").write_text('{"type": "module"}')

    folder = built_once(f"npm-{COMMITS['1.1']}", build)
    shutil.copy(PACKAGE / "test/relay.js", folder)
    return folder


@contextmanager
def listening(*command, cwd):
    """Yields the address that the program prints."""
    with Popen(command, cwd=cwd, stdout=PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def relay(project, url, **options):
    return listening(program("node"), "relay.js", url, json.dumps(options), cwd=project)


@pytest.mark.parametrize("codebook", [None, CODEBOOK], ids=["no codebook", "codebook"])
async def test_python_and_node_talk_in_both_roles(project, codebook, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    book = codebook and files.codebook(TRAINED)
    async with serving(websocket.serve, codebook=book, check="block") as server:
        with ExitStack() as stack:
            # Node.js stands in the middle, as our client's server and our server's client.
            middle = relay(project, server.url, codebook=codebook, check="block")
            url = await asyncio.to_thread(stack.enter_context, middle)
            async with websocket.connect(url, codebook=book, coder="mix") as ws:
                await echoes(ws)
                await echoes(ws, secret=True)
                await ws.send(["in ", "", "fragments"])
                assert await ws.recv() == "in fragments"
                for message in EVERY_KIND:
                    websocket.broadcast(server.connections, message)
                    assert await ws.recv() == message


@pytest.mark.parametrize("codebook", ["", CODEBOOK], ids=["no codebook", "codebook"])
@pytest.mark.parametrize("python_release", ["1.1", "this"])
def test_peers_of_both_releases_talk(project, released_project, codebook, python_release, tmp_path):
    new = (project, {"check": "block", "coder": "mix"})
    old = (released_project, {"coder": "mix-max", "memory": 1 << 18})
    if python_release == "1.1":
        python, chain = installed_release("1.1") / "python", [new, old, (project, {})]
    else:
        python, chain = sys.executable, [old]

    with ExitStack() as stack:
        server = listening(python, "-I", "-c", PYTHON_PEER, "serve", codebook, cwd=tmp_path)
        url = stack.enter_context(server)
        for folder, options in chain:
            url = stack.enter_context(relay(folder, url, codebook=codebook, **options))
        output = run_script(python, PYTHON_PEER, "connect", codebook, url, cwd=tmp_path)
    assert output == "in fragments\n"
