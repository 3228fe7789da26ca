"""Runs the installed `bitrill-server` on loopback, for tests and benchmarks."""

import json
import os
import shlex
import signal
import subprocess
import sysconfig
import time
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

COMMAND = str(Path(sysconfig.get_path("scripts"), "bitrill-server"))


def clean_environment():
    """This process's environment, less any settings that the developer has in it."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("BITRILL_") or name == "BITRILL_SIMD"
    }


def as_flags(settings):
    """`max_streams=2` is `--max-streams=2`, True is a bare flag, and None leaves one out."""
    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in settings.items()
        if value is not None
    ]


def wait_for(condition, seconds=60):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still false after {seconds} s")
        time.sleep(0.02)
    return value


def _fields(log_line):
    if log_line.startswith("{"):
        return json.loads(log_line)
    if log_line.startswith("time="):
        return dict(field.split("=", 1) for field in shlex.split(log_line))
    return {}


class Server:
    """Use as `with Server(tmp_path, max_streams=2) as server`, and connect to `server.address`.

    The log, and by default the registry, are kept in `folder`. With `unread_log`, the log goes
    to a pipe, which is read only until the server listens.
    """

    def __init__(self, folder, variables=(), unread_log=False, **settings):
        self._unread_log = unread_log
        self._environment = clean_environment() | dict(variables)
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.settings = {
            "listen": "127.0.0.1:0",
            "metrics_listen": "127.0.0.1:0",
            "registry": self.folder / "codebooks.db",
            "log_format": "json",
            **settings,
        }
        self.process = self.address = self.metrics_address = self._log_path = None
        self.http_address = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    @property
    def port(self):
        return int(self.address.rpartition(":")[2])

    @property
    def http_port(self):
        return int(self.http_address.rpartition(":")[2])

    def start(self):
        return self.launch().wait_until_ready()

    def launch(self):
        """Start the process without waiting, so that several can start together."""
        self._log_path = self.folder / f"server-{time.monotonic_ns()}.log"
        with self._log_path.open("wb") as log:
            self.process = subprocess.Popen(
                [COMMAND, *as_flags(self.settings)],
                stdin=subprocess.DEVNULL,
                stderr=subprocess.PIPE if self._unread_log else log,
                env=self._environment,
            )
            for line in self.process.stderr or ():
                log.write(line)
                if b"listening" in line:
                    break
        return self

    def wait_until_ready(self):
        try:
            wait_for(lambda: self.events("listening") or self.process.poll() is not None)
            assert self.events("listening"), f"the server did not start: {self.log()}"
        except BaseException:
            self.kill()
            raise
        (ready,) = self.events("listening")
        self.address = self.settings["listen"] = ready["address"]
        self.metrics_address = ready.get("metrics")
        if "http" in ready:
            self.http_address = self.settings["http_listen"] = ready["http"]
        return self

    def terminate(self):
        """Send SIGTERM, without waiting."""
        self.process.send_signal(signal.SIGTERM)

    def wait(self):
        return self.process.wait(60)

    def stop(self):
        """Send SIGTERM, and return the exit status."""
        self.terminate()
        return self.wait()

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            if self.process.stderr:
                self.process.stderr.close()

    def restart(self):
        """Kill it if it still runs, and start it again at the same address."""
        self.kill()
        return self.start()

    def resident(self, figure):
        """VmRSS or VmHWM, in bytes. Only on Linux."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{figure}:")[1].split()[0]) << 10

    def log(self):
        return self._log_path.read_text()

    def events(self, event):
        """The log's lines of one kind, as dictionaries."""
        whole_lines = self.log().split("\n")[:-1]
        return [entry for entry in map(_fields, whole_lines) if entry.get("event") == event]

    def scrape(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.metrics_address}/metrics", timeout=30) as response:
            return response.read().decode()

    def samples(self):
        families = text_string_to_metric_families(self.scrape())
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        """The sum of the samples that have this name and these labels."""
        return sum(
            sample.value
            for sample in self.samples()
            if sample.name == name and labels.items() <= sample.labels.items()
        )
