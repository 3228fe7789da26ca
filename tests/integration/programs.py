"""Runs the outside programs on loopback. A machine that lacks one fails the test."""

import copy
import json
import os
import re
import shutil
import socket
import subprocess
import sysconfig
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import yaml

from tests.servers import wait_for

ROOT = Path(__file__).parents[2]

# Ours, and the pinned wheels of programs that neither Debian nor conda-forge has.
_INSTALLED_BY_PIP = ("bitrill", "envoy", "hadolint")


def program(name):
    on_the_path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    folders = sysconfig.get_path("scripts") if name in _INSTALLED_BY_PIP else on_the_path
    found = shutil.which(name, path=folders)
    assert found, f"{name} is missing: .ci/run shows how to install it"
    return found


def run(name, *arguments, **options):
    """Return its standard output."""
    done = subprocess.run([program(name), *arguments], capture_output=True, **options)
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
    return done.stdout


def documented(language, containing, page="guides/deployment.md"):
    """A block of code from the docs."""
    text = (ROOT / "docs" / page).read_text()
    (block,) = [b for b in re.findall(f"```{language}\n(.*?)```", text, re.S) if containing in b]
    return block


def documented_properties(containing, page):
    lines = documented("properties", containing, page).splitlines()
    return dict(line.split("=", 1) for line in lines)


@contextmanager
def http_outage(server):
    """The server is down for the length of the block. Its HTTP port is held, and refuses calls."""
    server.kill()
    try:
        with socket.socket() as holder:
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind(("127.0.0.1", server.http_port))
            yield
    finally:
        server.start()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def serving(command, port, log):
    """Run `command` for the length of the block, which starts once `port` is open."""

    def is_open():
        assert process.poll() is None, log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with log.open("wb") as file:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
    try:
        wait_for(is_open)
        yield process
    finally:
        process.kill()
        process.wait()


class Envoy:
    """The shipped configuration, with nothing changed but its addresses."""

    def __init__(self, replica_ports):
        self._port, self._admin_port = free_port(), free_port()
        self.address = f"127.0.0.1:{self._port}"
        self._config = yaml.safe_load((ROOT / "docker/envoy.yaml").read_text())
        (listener,) = self._config["static_resources"]["listeners"]
        (cluster,) = self._config["static_resources"]["clusters"]
        listener["address"] = _loopback(self._port)
        self._config["admin"]["address"] = _loopback(self._admin_port)
        endpoints = cluster["load_assignment"]["endpoints"][0]["lb_endpoints"]
        shipped = endpoints.pop()
        for port in replica_ports:
            endpoints.append(copy.deepcopy(shipped))
            endpoints[-1]["endpoint"]["address"] = _loopback(port)

    def running(self, folder):
        path = folder / "envoy.yaml"
        path.write_text(yaml.safe_dump(self._config))
        command = [program("envoy"), "-c", path, "--concurrency", "1", "--disable-hot-restart"]
        return serving(command, self._port, folder / "envoy.log")

    def healthy_ports(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        url = f"http://127.0.0.1:{self._admin_port}/clusters?format=json"
        with opener.open(url, timeout=30) as response:
            (cluster,) = json.load(response)["cluster_statuses"]
        return {
            host["address"]["socket_address"]["port_value"]
            for host in cluster.get("host_statuses", ())
            if not host["health_status"].get("failed_active_health_check")
        }


def _loopback(port):
    return {"socket_address": {"address": "127.0.0.1", "port_value": port}}
