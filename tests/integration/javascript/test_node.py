"""The packed package in Node.js: its own tests, and the golden files."""

import json
import re
import shutil
from base64 import b64encode
from hashlib import sha256

import pytest

import bitrill
from tests.golden import files
from tests.golden.inputs import messages_of
from tests.integration.cache import built_once
from tests.integration.javascript.conftest import PACKAGE, run_tests
from tests.integration.programs import ROOT, run

CODERS = ("mix", "mix-max", "mix-fast")


def files_in(*folders):
    tests = PACKAGE / "test"
    paths = [path for folder in folders for path in (tests / folder).glob("*.test.js")]
    return sorted(str(path.relative_to(tests)) for path in paths)


def in_node(project, jobs):
    request = json.dumps(jobs, default=lambda data: b64encode(data).decode()).encode()
    answers = json.loads(run("node", "jobs.js", input=request, cwd=project))
    assert len(answers) == len(jobs) > 0
    return answers


@pytest.mark.parametrize("name", files_in(".", "differential", "runtimes"))
def test_the_packages_own_tests(project, name):
    run_tests(project, name)


@pytest.mark.parametrize("version", [22, 24])
@pytest.mark.parametrize(
    "name", ["browser/builtin.test.js", "differential/client.test.js", "sockets.test.js"]
)
def test_later_versions_of_node(project, version, name):
    def install(folder):
        where = ("--prefix", folder / "env", "--override-channels", "--channel", "conda-forge")
        run("micromamba", "create", "--quiet", "--yes", *where, f"nodejs={version}")

    run_tests(project, name, node=built_once(f"node-{version}", install) / "env/bin/node")


@pytest.mark.parametrize("name", files_in("differential"))
def test_the_oldest_ws_that_the_package_accepts(project, tmp_path, name):
    folder = shutil.copytree(project, tmp_path / "project", symlinks=True)
    (folder / "node_modules/ws").unlink()
    (folder / "node_modules/ws").symlink_to(PACKAGE / "node_modules/ws-oldest")
    run_tests(folder, name)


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
    manual = (ROOT / "docs/reference/javascript.md").read_text()
    example = "".join(re.findall(r"```js\n(.*?)```", manual, re.S))
    (project / "manual.js").write_text(example)
    assert run("node", "manual.js", cwd=project)
    (project / "manual.ts").write_text(example + 'import "bitrill/ws";')
    flags = ("--noEmit", "--strict", "--module", "nodenext", "--types", "node")
    run("node", PACKAGE / "node_modules/typescript/bin/tsc", *flags, "manual.ts", cwd=project)
