"""The files under docker/relay, against the programs that read them and the real command."""

import os
import re
import shlex
import shutil

import pytest
import yaml

from bitrill._text import parse_size
from bitrill_cli.commands.relay import relay
from tests.integration.kubernetes import cluster
from tests.integration.programs import ROOT, documented, run

FOLDER = ROOT / "docker/relay"
MEMORY_BEYOND_THE_BUDGET = 256 << 20
COMPOSE = yaml.safe_load((FOLDER / "compose.yaml").read_text())["services"]["relay"]
DEPLOYMENT = yaml.safe_load((FOLDER / "sidecar.yaml").read_text())
POD = DEPLOYMENT["spec"]["template"]["spec"]
(SIDECAR,) = POD["initContainers"]


def parsed(arguments):
    return relay.make_context("relay", list(arguments)).params


@pytest.mark.parametrize(
    ("command", "variables", "memory", "seconds"),
    [
        (
            COMPOSE["entrypoint"] + COMPOSE["command"],
            set(COMPOSE["environment"]),
            COMPOSE["deploy"]["resources"]["limits"]["memory"],
            int(COMPOSE["stop_grace_period"].removesuffix("s")),
        ),
        (
            SIDECAR["command"] + SIDECAR["args"],
            {each["name"] for each in SIDECAR["env"]},
            SIDECAR["resources"]["limits"]["memory"] + "B",
            POD["terminationGracePeriodSeconds"],
        ),
    ],
    ids=["compose", "sidecar"],
)
def test_a_file_agrees_with_the_command(command, variables, memory, seconds):
    assert command[:2] == ["bitrill", "relay"]
    flags = parsed(command[2:])
    assert variables <= {option.envvar for option in relay.params}
    assert parse_size(memory) == flags["max_memory"] + MEMORY_BEYOND_THE_BUDGET
    assert seconds > flags["shutdown_grace"] + 1
    manual = parsed(shlex.split(documented("sh", "=otlp --http", "guides/relay.md"))[2:])
    for protocol in ("http", "grpc"):
        assert flags[protocol][0][1] == manual[protocol][0][1]


def test_the_manual_has_every_flag_of_the_relays_own():
    manual = (ROOT / "docs/guides/relay.md").read_text() + (
        ROOT / "docs/reference/cli.md"
    ).read_text()
    documented_flags = set(re.findall(r"-[\w-]+", manual))
    assert [each.name for each in relay.params if documented_flags.isdisjoint(each.opts)] == []


def test_compose_takes_its_file_with_the_manuals_secret(tmp_path):
    shutil.copytree(FOLDER, tmp_path / "docker/relay", ignore=shutil.ignore_patterns("secrets"))
    script = documented("sh", "docker compose", "guides/relay.md")
    script = script.replace("docker compose", "docker-compose").replace("up -d", "config")
    config = run("sh", "-ec", script, cwd=tmp_path, env=os.environ | {"TOKEN": "a-token"})
    config = yaml.safe_load(config)
    assert config["services"]["relay"]["environment"]["BITRILL_SERVER"] == "hub.example.com:50051"
    with open(config["secrets"]["token"]["file"]) as token:
        assert token.read() == "a-token\n"


def test_kubernetes_admits_the_sidecar_under_the_restricted_policy(tmp_path):
    policy = {f"pod-security.kubernetes.io/{mode}": "restricted" for mode in ("enforce", "warn")}
    namespace = {"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "site"}}
    namespace["metadata"]["labels"] = policy
    strictly = ("--namespace=site", "--validate=strict", "--warnings-as-errors")
    with cluster(tmp_path) as kubectl:
        done = kubectl("apply", *strictly, "-f", "-", input=yaml.dump_all([namespace, DEPLOYMENT]))
    assert done.returncode == 0, done.stderr
