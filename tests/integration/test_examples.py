import os
import shutil
import signal
import subprocess
import sys

import pytest

import bitrill
from tests import samples
from tests.integration.kafka.apache import create_topic
from tests.integration.programs import ROOT, program, run
from tests.servers import Server, wait_for

LINES = samples.log_lines(2500)
TEXT = b"".join(LINES)


def example(name, server, *arguments):
    return [sys.executable, ROOT / "examples" / name, "--server", server.address, *arguments]


def test_the_log_shipper_writes_each_line_as_it_comes(lone_server, tmp_path):
    command = example("log_shipper.py", lone_server, tmp_path, "--segment-lines", "1000")

    def shipped():
        return [bitrill.Decompressor().decompress(p.read_bytes()) for p in tmp_path.iterdir()]

    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as shipper:
        shipper.stdin.write(LINES[0])
        wait_for(lambda: shipped() == [LINES[0]])
        shipper.send_signal(signal.SIGINT)
        shipper.communicate(b"".join(LINES[1:]))
    assert shipper.returncode == 0
    segments = sorted(tmp_path.iterdir())
    assert len(segments) == 3
    assert run("bitrill", "expand", "-c", *segments) == TEXT


def test_the_log_shipper_names_its_error_while_input_is_still_open(lone_server, tmp_path):
    command = example("log_shipper.py", lone_server, tmp_path, "--codebook", "missing")
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as shipper:
        shipper.stdin.write(LINES[0])
        shipper.stdin.flush()
        assert shipper.wait(60) == 1
        assert b"missing" in shipper.stderr.read()
    assert not list(tmp_path.iterdir())


def test_the_kafka_pair_loses_nothing_while_the_registry_is_away(broker, tmp_path):
    events = b"".join(event + b"\n" for event in samples.json_events(500))
    where = (create_topic(broker, "example"), "--broker", broker)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with Server(tmp_path) as server:
        train = ("codebook", "train", "json", "--lines", "--server", server.address)
        run("bitrill", *train, input=events)
        subprocess.run(example("kafka_producer.py", server, *where), input=events, check=True)
        server.kill()
        command = example("kafka_consumer.py", server, *where, "--count", "500")
        empty_cache = os.environ | {"BITRILL_CACHE_DIR": str(tmp_path / "cache")}
        with subprocess.Popen(command, env=empty_cache, **pipes) as consumer:
            try:
                assert b"waiting" in consumer.stderr.readline()
                server.restart()
                assert consumer.communicate(timeout=60)[0] == events
            finally:
                consumer.kill()
    assert consumer.returncode == 0


@pytest.fixture(scope="module")
def node_client(tmp_path_factory, lone_server):
    """Runs the example in a tree that holds nothing else of ours but the .proto files."""
    root = tmp_path_factory.mktemp("node")
    folder = root / "examples/node"
    shutil.copytree(ROOT / "examples/node", folder, ignore=shutil.ignore_patterns("node_modules"))
    shutil.copytree(ROOT / "proto", root / "proto", ignore=shutil.ignore_patterns("*.py*"))
    modules = ROOT / "examples/node/node_modules"
    assert modules.is_dir(), "`make test-integration` installs them"
    (folder / "node_modules").symlink_to(modules)

    def call(*arguments, data):
        command = [program("node"), folder / "client.mjs", "--server", lone_server.address]
        return subprocess.run([*command, *arguments], input=data, capture_output=True, timeout=60)

    return call


@pytest.mark.parametrize(
    ("data", "arguments"),
    [(b"", ()), (TEXT, ("--codebook", "logs")), (samples.noise(20 << 20), ("--coder", "huffman"))],
    ids=["empty", "logs", "past-every-window"],
)
def test_the_node_client_round_trips(node_client, data, arguments):
    packed = node_client("compress", *arguments, data=data)
    assert (packed.returncode, packed.stderr) == (0, b"")
    assert bitrill.decompress(packed.stdout) == data
    expanded = node_client("expand", data=packed.stdout)
    assert (expanded.returncode, expanded.stderr) == (0, b"")
    assert expanded.stdout == data


def test_the_node_client_reports_errors(node_client):
    cut = node_client("expand", data=bitrill.compress(TEXT)[:-3])
    assert cut.returncode == 1
    assert b"truncated" in cut.stderr
    misspelt = node_client("compress", "--coder", "viter", data=TEXT * 20)
    assert misspelt.returncode == 1
    assert b"vitter" in misspelt.stderr
