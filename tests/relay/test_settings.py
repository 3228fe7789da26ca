"""`--route`, and the relay's own flags."""

import subprocess

import pytest

from bitrill_client._relay.memory import Budget, Room
from bitrill_daemon.errors import StartError
from bitrill_proto._relay.messages import Failed, Failure
from bitrill_server._routes.targets import parse_routes
from bitrill_server._settings.settings import load_settings
from tests import servers
from tests.cli.command import COMMAND

BOTH = {"otlp": ("grpc", "[::1]:4317"), "ingest": ("https", "example.com:443")}


def parsed(settings):
    return {name: (it.scheme, str(it.address)) for name, it in parse_routes(settings.route).items()}


@pytest.mark.parametrize("separator", [",", " ", " , ", "\n", ",\n"])
def test_routes_in_a_variable(separator):
    text = separator.join(["OTLP=grpc://[::1]:4317", "ingest = HTTPS://example.com/", ""])
    assert parsed(load_settings({}, {"BITRILL_ROUTE": text})) == BOTH


def test_routes_on_several_lines_of_a_file(tmp_path):
    file = tmp_path / "settings"
    file.write_text(
        'route = "otlp=grpc://[::1]:4317"  # a\nBITRILL_ROUTE=ingest=https://example.com'
    )
    assert parsed(load_settings({}, {}, file)) == BOTH


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("otlp", "NAME=URL"),
        ("http://host?a=b", "NAME=URL"),
        ("a/b=http://host", "not a route's name"),
        ("a=host:4317", "needs http://"),
        ("a=grpc://host", "needs a port"),
        ("a=http://host:99999", "(?i)port"),
        ("a=http://host/v1", "cannot have a path"),
        ("a=http://me:hunter2@host", "cannot hold credentials"),
        ("a=http://host?ca=file", "needs https://"),
        ("a=https://host?cert=file", "only option"),
        ("a=http://one,A=http://two", "given twice"),
    ],
)
def test_a_bad_route_is_explained(text, words):
    with pytest.raises(StartError, match=words) as caught:
        parse_routes(text)
    assert "hunter2" not in str(caught.value)


def test_every_route_flag_counts(tmp_path):
    routes = ["--route=a=https://127.0.0.1:1?ca=missing.pem", "--route=b=http://127.0.0.1:1"]
    done = subprocess.run([servers.COMMAND, *routes], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("bitrill-server: --route a: ")
    assert "missing.pem" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "give --http"),
        ("--http 14318", "names no route"),
        ("--http 0=a --grpc 0=A", "--http and --grpc"),
        ("--http 0=a --max-memory 5MiB", "--max-memory must be at least"),
    ],
)
def test_a_bad_command_line_is_explained(shared_rig, arguments, words):
    command = [COMMAND, "relay", "--server", shared_rig.server.address, *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, words in done.stderr, done.stderr.count("\n")) == (1, True, 1)


def test_one_route_cannot_take_all_of_the_relays_memory():
    budget = Budget(800, ["slow", "other"])
    Room(budget, "slow").hold(700)
    for size, failure in ((1, Failure.UNAVAILABLE), (701, Failure.TOO_LARGE)):
        with pytest.raises(Failed) as caught:
            Room(budget, "slow").hold(size)
        assert caught.value.failure is failure
    Room(budget, "other").hold(100)
    assert budget.used == 800
