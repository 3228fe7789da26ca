"""The files under docker/, against the programs that read them and the server's real settings."""

import base64
import copy
import os
import re
import shutil
from contextlib import ExitStack, suppress

import pytest
import yaml

from bitrill._text import parse_size
from bitrill_cli.commands.health import health
from bitrill_client import BusyError, Client
from bitrill_server._access.tokens import Tokens
from bitrill_server._settings.settings import SETTINGS, load_settings, variable_of
from tests.client.feeds import answers, live
from tests.integration.kubernetes import cluster
from tests.integration.programs import ROOT, documented, run
from tests.servers import Server

MEMORY_BEYOND_THE_BUDGET = 512 << 20
SECONDS_TO_EXIT = 5


@pytest.fixture(scope="module")
def docker(tmp_path_factory):
    """A copy of the folder, with secrets made as the deployment page says."""
    root = tmp_path_factory.mktemp("checkout")
    shutil.copytree(ROOT / "docker", root / "docker", ignore=shutil.ignore_patterns("secrets"))
    for folder in ("docker/secrets", "docker/kubernetes/secrets"):
        run("sh", "-ec", documented("sh", f"mkdir -m 700 {folder}"), cwd=root)
    return root / "docker"


@pytest.fixture(scope="module")
def compose(docker):
    return yaml.safe_load((docker / "compose.yaml").read_text())


@pytest.fixture(scope="module")
def rendered(docker):
    no_cluster = {"KUBECONFIG": os.devnull}
    path = docker / "rendered.yaml"
    path.write_bytes(
        run("kubectl", "kustomize", docker / "kubernetes", env=os.environ | no_cluster)
    )
    return path


@pytest.fixture(scope="module")
def manifests(rendered):
    """By kind, except that each secret goes by its name."""
    return {
        each["metadata"]["name"] if each["kind"] == "Secret" else each["kind"]: each
        for each in yaml.safe_load_all(rendered.read_text())
    }


def settings_in_the_image(environment):
    image = dict(re.findall(r"(BITRILL_\w+)=(\S+)", (ROOT / "docker/Dockerfile").read_text()))
    return load_settings({}, image | environment)


def test_the_dockerfile_passes_hadolint():
    run("hadolint", ROOT / "docker/Dockerfile")


def test_compose_takes_its_file(docker, compose):
    services = run("docker-compose", "--file", docker / "compose.yaml", "config", "--services")
    assert set(services.decode().split()) == set(compose["services"])


def test_envoy_takes_its_configuration_with_no_deprecated_field():
    strict = "layered_runtime: {layers: [{name: strict, static_layer: {%s: true}}]}"
    overlay = strict % "envoy.features.fail_on_any_deprecated_feature"
    run("envoy", "--mode", "validate", "-c", ROOT / "docker/envoy.yaml", "--config-yaml", overlay)


def test_kubernetes_admits_the_manifests_under_the_restricted_policy(manifests, tmp_path):
    policy = {f"pod-security.kubernetes.io/{mode}": "restricted" for mode in ("enforce", "warn")}
    template = manifests["Deployment"]["spec"]["template"]
    careless = copy.deepcopy(template["spec"])
    del careless["containers"][0]["securityContext"]

    def core(kind, name, labels=None, **rest):
        return {
            "apiVersion": "v1",
            "kind": kind,
            "metadata": {"name": name, "labels": labels},
        } | rest

    with cluster(tmp_path) as kubectl:

        def complaints(*objects):
            strictly = ("--namespace=bitrill", "--validate=strict", "--warnings-as-errors")
            done = kubectl("apply", *strictly, "-f", "-", input=yaml.safe_dump_all(objects))
            return done.stderr if done.returncode else None

        # With no controllers, nobody else makes the account, or a pod from the Deployment.
        assert not complaints(
            core("Namespace", "bitrill", policy), core("ServiceAccount", "default")
        )
        assert not complaints(*manifests.values())
        assert not complaints(core("Pod", "replica", spec=template["spec"]))
        assert "violates PodSecurity" in complaints(core("Pod", "careless", spec=careless))
        assert "unknown field" in complaints(manifests["Service"] | {"sepc": {}})


def test_every_variable_is_a_real_setting():
    files = [
        ROOT / "docs/guides/deployment.md",
        ROOT / "docker/Dockerfile",
        *ROOT.glob("docker/**/*.yaml"),
    ]
    used = {name for file in files for name in re.findall(r"BITRILL_[A-Z_]+", file.read_text())}
    of_the_command = {option.envvar for option in health.params}
    assert used - of_the_command
    assert used - of_the_command <= set(map(variable_of, SETTINGS))


def test_compose_agrees_with_the_settings(docker, compose):
    service = compose["services"]["bitrill"]
    settings = settings_in_the_image(service["environment"])
    limit = parse_size(service["deploy"]["resources"]["limits"]["memory"])
    assert limit == settings.max_memory + MEMORY_BEYOND_THE_BUDGET
    stopping = settings.shutdown_delay + settings.shutdown_grace + SECONDS_TO_EXIT
    assert int(service["stop_grace_period"].removesuffix("s")) >= stopping

    (secret,) = service["secrets"]
    assert str(settings.auth_file) == f"/run/secrets/{secret}"
    assert not settings.insecure
    Tokens(docker / compose["secrets"][secret]["file"])
    passwords = dict(line.split("=") for line in (docker / service["env_file"]).read_text().split())
    assert passwords["PGPASSWORD"] == passwords["POSTGRES_PASSWORD"] != ""


def test_envoy_looks_where_the_replicas_listen(docker, compose, manifests):
    (upstreams,) = yaml.safe_load((docker / "envoy.yaml").read_text())["static_resources"][
        "clusters"
    ]
    (endpoint,) = upstreams["load_assignment"]["endpoints"][0]["lb_endpoints"]
    upstream = endpoint["endpoint"]["address"]["socket_address"]
    environment = compose["services"][upstream["address"]]["environment"]
    assert upstream["port_value"] == settings_in_the_image(environment).listen.port
    assert upstream["address"] == manifests["Service"]["metadata"]["name"]


def test_envoy_lets_in_all_that_the_most_replicas_take(docker, manifests):
    resources = yaml.safe_load((docker / "envoy.yaml").read_text())["static_resources"]
    (listener,), (upstream,) = resources["listeners"], resources["clusters"]
    manager = listener["filter_chains"][0]["filters"][0]["typed_config"]
    (breakers,) = upstream["circuit_breakers"]["thresholds"]
    replicas = manifests["HorizontalPodAutoscaler"]["spec"]["maxReplicas"]
    streams = replicas * settings_in_the_image(manifests["ConfigMap"]["data"]).max_streams
    for limit in ("max_concurrent_streams", "max_outbound_control_frames", "max_outbound_frames"):
        assert manager["http2_protocol_options"][limit] > streams
    for limit in ("max_requests", "max_pending_requests", "max_retries"):
        assert breakers[limit] > streams


def test_the_autoscaler_asks_for_more_before_streams_fill_the_budget(manifests, tmp_path):
    metrics = manifests["HorizontalPodAutoscaler"]["spec"]["metrics"]
    (watched,) = [metric["pods"] for metric in metrics if metric["type"] == "Pods"]
    target = int(watched["target"]["averageValue"].removesuffix("m")) / 1000
    with (
        Server(tmp_path, max_memory="128MiB") as server,
        Client(server.address, retry_for=0) as client,
        ExitStack() as streams,
    ):
        readings = []
        with suppress(BusyError):
            while True:
                readings.append(server.metric(watched["metric"]["name"]))
                answers(*streams.enter_context(live(client.compress)), [b"hello"])
    assert sum(reading > target for reading in readings) > len(readings) / 3
    assert sum(reading < target for reading in readings) > len(readings) / 3


def test_compose_publishes_ports_on_loopback_only(compose):
    ports = [port for service in compose["services"].values() for port in service.get("ports", ())]
    assert ports == ["127.0.0.1:50051:50051"]


def test_the_pod_agrees_with_the_settings(manifests, tmp_path):
    pod = manifests["Deployment"]["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    settings = settings_in_the_image(manifests["ConfigMap"]["data"])
    for kind in ("requests", "limits"):
        memory = parse_size(container["resources"][kind]["memory"] + "B")
        assert memory == settings.max_memory + MEMORY_BEYOND_THE_BUDGET
    stopping = settings.shutdown_delay + settings.shutdown_grace + SECONDS_TO_EXIT
    assert pod["terminationGracePeriodSeconds"] >= stopping
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    assert ports == {"grpc": settings.listen.port, "metrics": settings.metrics_listen.port}
    for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
        assert container[probe]["grpc"]["port"] == settings.listen.port

    (registry,), (mount,), (volume,) = container["env"], container["volumeMounts"], pod["volumes"]
    source = registry["valueFrom"]["secretKeyRef"]
    assert source["key"] in manifests[source["name"]]["data"]
    assert volume["secret"]["secretName"] == "bitrill-tokens"  # a hash would roll the pods
    secrets = manifests["bitrill-tokens"]["data"]
    (tokens,) = volume["secret"]["items"]
    assert str(settings.auth_file) == f"{mount['mountPath']}/{tokens['path']}"
    assert not settings.insecure
    (tmp_path / "tokens").write_bytes(base64.b64decode(secrets[tokens["key"]]))
    Tokens(tmp_path / "tokens")


def test_the_service_the_budget_and_the_autoscaler_find_the_pods(manifests):
    deployment = manifests["Deployment"]
    labels = deployment["spec"]["template"]["metadata"]["labels"]
    assert manifests["Service"]["spec"]["selector"] == labels
    assert manifests["PodDisruptionBudget"]["spec"]["selector"]["matchLabels"] == labels
    autoscaler = manifests["HorizontalPodAutoscaler"]["spec"]
    assert autoscaler["scaleTargetRef"]["name"] == deployment["metadata"]["name"]
    assert autoscaler["minReplicas"] > manifests["PodDisruptionBudget"]["spec"]["maxUnavailable"]
