"""A real OpenTelemetry Collector and a real Prometheus, which can be killed and started again."""

import hashlib
import json
import urllib.error
import urllib.parse
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import yaml

from tests.integration.cache import built_once
from tests.integration.programs import free_port, program, run, serving

_SOURCE = Path(__file__).with_name("collector")
_QUICK_BUILD = "-buildvcs=false", "-gcflags=all=-N -l -dwarf=false", "-ldflags=-s -w"
SIGNALS = "traces", "metrics", "logs"


def collector_program():
    source = b"".join(path.read_bytes() for path in sorted(_SOURCE.iterdir()))

    def build(folder):
        run("go", "vet", *_QUICK_BUILD, ".", cwd=_SOURCE)
        run("go", "build", *_QUICK_BUILD, "-o", folder, ".", cwd=_SOURCE)

    return built_once(f"collector-{hashlib.sha256(source).hexdigest()[:12]}", build) / "collector"


class Program:
    def __init__(self, folder, command, port):
        self._arguments = command, port, folder / "log"
        self._running = ExitStack()

    def __enter__(self):
        self._running.enter_context(serving(*self._arguments))
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self._running.close()

    start = __enter__


class Collector(Program):
    """What comes in over HTTP or gRPC goes to the exporters that are named for that protocol.

    It has no queue, so it acknowledges data only when its exporters have been acknowledged.
    """

    def __init__(self, folder, http, grpc):
        folder.mkdir()
        self.ports = {"http": free_port(), "grpc": free_port()}
        retry = {"initial_interval": "50ms", "max_interval": "200ms", "max_elapsed_time": 0}
        patient = {"sending_queue": {"enabled": False}, "retry_on_failure": retry, "timeout": "60s"}
        config = {
            "receivers": {
                f"otlp/{protocol}": {"protocols": {protocol: {"endpoint": f"127.0.0.1:{port}"}}}
                for protocol, port in self.ports.items()
            },
            "exporters": {name: patient | each for name, each in (http | grpc).items()},
            "service": {
                "pipelines": {
                    f"{signal}/{protocol}": {
                        "receivers": [f"otlp/{protocol}"],
                        "exporters": list(exporters),
                    }
                    for signal in SIGNALS
                    for protocol, exporters in (("http", http), ("grpc", grpc))
                }
            },
        }
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        command = [collector_program(), "--config", f"file:{folder}/config.yaml"]
        super().__init__(folder, command, self.ports["http"])


def over_http(port, compression):
    exporter = {"endpoint": f"http://127.0.0.1:{port}", "compression": compression}
    return {f"otlp_http/{compression}": exporter}


def over_grpc(port, compression):
    exporter = {"endpoint": f"127.0.0.1:{port}", "compression": compression}
    return {f"otlp_grpc/{compression}": exporter | {"tls": {"insecure": True}}}


class Prometheus(Program):
    """With `write_to`, it scrapes itself five times a second and writes to that port."""

    def __init__(self, folder, write_to=None):
        folder.mkdir()
        self.port = free_port()
        address = f"127.0.0.1:{self.port}"
        config = {"global": {"scrape_interval": "200ms"}}
        if write_to:
            config["scrape_configs"] = [
                {"job_name": "self", "static_configs": [{"targets": [address]}]}
            ]
            config["remote_write"] = [
                {
                    "url": f"http://127.0.0.1:{write_to}/api/v1/write",
                    "queue_config": {"batch_send_deadline": "200ms", "max_backoff": "200ms"},
                    "write_relabel_configs": [
                        {"source_labels": ["__name__"], "regex": "up|go_.*", "action": "keep"}
                    ],
                }
            ]
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        command = [
            program("prometheus"),
            f"--config.file={folder}/config.yaml",
            f"--storage.tsdb.path={folder}/data",
            f"--web.listen-address={address}",
            "--web.enable-remote-write-receiver",
        ]
        super().__init__(folder, command, self.port)

    def samples(self, metric):
        """Of the last hour. There are none while it is starting."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        query = urllib.parse.urlencode({"query": f"{metric}[1h]"})
        try:
            with opener.open(f"http://127.0.0.1:{self.port}/api/v1/query?{query}", None, 60) as it:
                series = json.load(it)["data"]["result"]
        except urllib.error.HTTPError:
            return []
        return [sample for each in series for sample in each["values"]]
