"""docs/guides/recipes.md, under the real tar, logrotate, systemd-analyze and openssl."""

import gzip
import os
import re
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

import bitrill
from tests.cli.command import COMMAND, LOG
from tests.integration.programs import documented, program, run
from tests.servers import Server, wait_for


@pytest.fixture(autouse=True)
def logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(COMMAND), prepend=os.pathsep)
    monkeypatch.setenv("BITRILL_CACHE_DIR", str(tmp_path / "cache"))
    Path("logs").mkdir(0o755)
    Path("logs/app.log").write_bytes(LOG)
    return tmp_path / "logs"


def recipe(language, containing):
    text = documented(language, containing, "guides/recipes.md")
    text = text.replace("/usr/local/bin/bitrill", COMMAND)
    return text.replace("/usr/local/bin", os.getcwd()).replace("/var/log/app", f"{Path.cwd()}/logs")


def test_tar():
    Path("restored").mkdir()
    run("bash", "-ec", recipe("sh", "tar -I"))
    assert Path("restored/logs/app.log").read_bytes() == LOG
    assert LOG in bitrill.decompress(Path("logs.tar.rill").read_bytes())
    assert (
        run("tar", "-I", "bitrill --coder lzw", "-tf", "logs.tar.rill") == b"logs/\nlogs/app.log\n"
    )


def test_logrotate(logs):
    Path("config").write_text(recipe("logrotate", "compresscmd"))
    Path("config").chmod(0o644)
    for text in (LOG, b"the next day\n"):
        (logs / "app.log").write_bytes(text)
        command = [program("logrotate"), "--force", "--state", "state", "config"]
        assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    assert sorted(os.listdir(logs)) == ["app.log.1.rill", "app.log.2.rill"]
    assert run("bitrill", "cat", "-r", logs) == b"the next day\n" + LOG


def test_the_systemd_unit(logs):
    unit, log = recipe("ini", "ExecStart"), logs / "app.rill"
    Path("app.service").write_text(unit)
    command = [program("systemd-analyze"), "verify", "./app.service"]
    assert b"app.service" not in subprocess.run(command, capture_output=True, check=True).stderr

    Path("app").write_text('#!/bin/sh\necho "run $RUN"\nexec sleep 600\n')
    Path("app").chmod(0o755)
    line, expected = shlex.split(re.search("ExecStart=(.*)", unit)[1]), b""

    def recorded():
        return subprocess.run([COMMAND, "cat", log], capture_output=True)

    # A stop, a crash and a stop. systemd signals every process of a service.
    for ending in (signal.SIGTERM, signal.SIGKILL, signal.SIGTERM):
        expected += b"run %d\n" % ending
        variables = os.environ | {"RUN": str(int(ending))}
        with subprocess.Popen(line, env=variables, process_group=0, stderr=subprocess.PIPE) as main:
            try:
                wait_for(lambda wanted=expected: recorded().stdout == wanted)
            finally:
                os.killpg(main.pid, ending)
            assert main.stderr.read() == b""  # which ends with the last of its processes
    assert run("bitrill", "cat", log) == expected


def test_retraining_from_cron(logs, tmp_path):
    (logs / "app.log.1.gz").write_bytes(gzip.compress(LOG))
    variable, job = recipe("cron", "train").splitlines()
    with Server(tmp_path / "server") as server:
        variable = variable.replace("127.0.0.1:50051", server.address)
        for version in (1, 2):
            (logs / "app.log").write_bytes(LOG * version)
            script = f"{variable} {job.split(maxsplit=6)[6]}"
            done = subprocess.run(["sh", "-c", script], capture_output=True, check=True)
            assert done.stdout + done.stderr == b""
        assert b"app@2" in run("bitrill", "codebook", "list", "--server", server.address)


def test_the_test_certificate(tmp_path):
    run("bash", "-ec", recipe("sh", "openssl"))
    serve, ask = [line.split()[2:] for line in recipe("console", "--tls-cert").splitlines()]
    settings = {flag[2:]: path for flag, path in zip(serve[0:-1:2], serve[1::2], strict=True)}
    with Server(tmp_path / "server", **settings) as server:
        ask = [word.replace("50051", str(server.port)) for word in ask]
        assert b"SERVING" in run("bitrill", *ask)
