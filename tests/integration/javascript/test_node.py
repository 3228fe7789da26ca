"""The packed package in Node.js: its own tests, the golden files, and sockets to Python."""

import asyncio
import json
import re
from base64 import b64encode
from hashlib import sha256

import pytest

import bitrill
from bitrill_client import websocket
from tests.client.websocket.peers import EVERY_KIND, echoes, serving
from tests.golden import files
from tests.golden.inputs import messages_of
from tests.golden.recipes import TRAINED
from tests.integration.javascript.conftest import PACKAGE
from tests.integration.programs import ROOT, program, run

CODERS = ("mix", "mix-max", "mix-fast")


def in_node(project, jobs):
    request = json.dumps(jobs, default=lambda data: b64encode(data).decode()).encode()
    answers = json.loads(run("node", "jobs.js", input=request, cwd=project))
    assert len(answers) == len(jobs) > 0
    return answers


@pytest.mark.parametrize("name", sorted(path.name for path in PACKAGE.glob("test/*.test.js")))
def test_the_packages_own_tests(project, name):
    report = run("node", "--expose-gc", "--test-reporter=tap", name, cwd=project)
    assert re.search(rb"# pass [1-9]\d*\n# fail 0\n", report)


def test_the_golden_samples_are_written_again_and_open(project):
    golden = [sample for sample in files.samples() if sample["recipe"]["coder"] in CODERS]
    jobs = [{**s["recipe"], "messages": messages_of(s["recipe"]["input"])} for s in golden]
    for sample, answer in zip(golden, in_node(project, jobs), strict=True):
        written = sample["sha256"] if "sha256" in sample else sha256(sample["bytes"]).hexdigest()
        assert answer == {"packed": written, "data": sample["data_sha256"]}, sample["recipe"]


def test_the_damaged_samples_fail_with_pythons_errors(project):
    damaged = [
        each for each in files.read_list(files.DAMAGED) if not each["fault"].startswith(".Z")
    ]
    agreed = 0
    for sample, answer in zip(damaged, in_node(project, damaged), strict=True):
        # A coder that only Python has is refused before the damage is reached.
        assert answer["error"] in (sample["error"], "UnknownCoderError"), sample["fault"]
        agreed += answer["error"] == sample["error"]
    assert agreed > 10


@pytest.mark.parametrize("coder", ["mix", "mix-fast"])
def test_every_cut_and_flip_gets_pythons_verdict(project, coder):
    compressor = bitrill.Compressor(coder, memory=1 << 18, frame_size=150)
    packets = [compressor.compress(m, compressor.FLUSH_BLOCK) for m in messages_of("logs")[:4]]
    whole = b"".join([*packets, compressor.flush()])
    cases = [whole[:size] for size in range(len(whole) + 1)]
    cases += [whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :] for at in range(len(whole))]
    answers = in_node(project, [{"kind": "stream", "bytes": case} for case in cases])
    for case, answer in zip(cases, answers, strict=True):
        try:
            verdict = {"data": b64encode(bitrill.decompress(case)).decode()}
        except bitrill.BitrillError as error:
            verdict = {"error": type(error).__name__}
        assert answer == verdict, case


def test_the_package_is_small_and_has_the_projects_version(project):
    (tarball,) = project.glob("*.tgz")
    assert tarball.name == f"bitrill-{bitrill.__version__}.tgz"
    assert tarball.stat().st_size <= 80_000


def test_the_manuals_examples_run_and_fit_the_types(project):
    manual = (ROOT / "docs/javascript.md").read_text()
    example = "".join(re.findall(r"```js\n(.*?)```", manual, re.S))
    (project / "manual.js").write_text(example)
    assert run("node", "manual.js", cwd=project)
    (project / "manual.ts").write_text(example + 'import "bitrill/ws";')
    flags = ("--noEmit", "--strict", "--module", "nodenext", "--types", "node")
    run("node", PACKAGE / "node_modules/typescript/bin/tsc", *flags, "manual.ts", cwd=project)


@pytest.mark.parametrize("codebook", [None, TRAINED])
async def test_python_and_node_talk_in_both_roles(project, codebook, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    book = codebook and files.codebook(codebook)
    async with serving(websocket.serve, codebook=book) as server:
        # Node.js stands in the middle, as our client's server and our server's client.
        command = [program("node"), "relay.js", server.url, *filter(None, [codebook])]
        relay = await asyncio.create_subprocess_exec(*command, cwd=project, stdout=-1)
        try:
            url = (await relay.stdout.readline()).decode().strip()
            async with websocket.connect(url, codebook=book, coder="mix") as ws:
                assert ws.coded
                assert [connection.coded for connection in server.connections] == [True]
                await echoes(ws)
                await echoes(ws, secret=True)
                for message in EVERY_KIND:
                    websocket.broadcast(server.connections, message)
                    assert await ws.recv() == message
        finally:
            relay.kill()
            await relay.wait()
