"""Apache Kafka from Maven Central: a broker in KRaft mode on loopback, and Kafka's own programs."""

import hashlib
import shutil
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from confluent_kafka.admin import AdminClient, NewTopic

from tests.integration.cache import built_once
from tests.integration.programs import free_port, program, run, serving
from tests.servers import wait_for

_POM = Path(__file__).with_name("pom.xml")
_CLUSTER_ID = "Yml0cmlsbC10ZXN0cy0wMQ"

# These programs are short-lived, so a quick start matters more than their top speed.
_JVM_FLAGS = (
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-Xmx512m",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
)


@cache
def _installation():
    """Holds the jars, and formatted storage that each broker starts from."""

    def install(folder):
        goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
        run("mvn", "--batch-mode", "--file", _POM, goal, f"-DoutputDirectory={folder}/libs")
        settings = _write_broker_settings(folder, free_port())
        tool = ("-cp", folder / "libs/*", "kafka.tools.StorageTool")
        run("java", *_JVM_FLAGS, *tool, "format", "-t", _CLUSTER_ID, "-c", settings)

    return built_once(f"kafka-{hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]}", install)


def libraries():
    return _installation() / "libs"


def java(*arguments, class_path=()):
    """The command for a JVM that has Kafka's jars."""
    entries = ":".join(map(str, [libraries() / "*", *class_path]))
    return [program("java"), *_JVM_FLAGS, "-cp", entries, *arguments]


def write_properties(path, properties):
    path.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
    return path


def _write_broker_settings(folder, port):
    controller = f"127.0.0.1:{free_port()}"
    settings = {
        "process.roles": "broker,controller",
        "node.id": 1,
        "listeners": f"PLAINTEXT://127.0.0.1:{port},CONTROLLER://{controller}",
        "controller.listener.names": "CONTROLLER",
        "controller.quorum.voters": f"1@{controller}",
        "log.dirs": folder / "storage",
        "log.cleaner.dedupe.buffer.size": 2 << 20,
        "offsets.topic.replication.factor": 1,
        "offsets.topic.num.partitions": 1,
        "group.initial.rebalance.delay.ms": 0,
        "broker.heartbeat.interval.ms": 200,
    }
    return write_properties(folder / "broker.properties", settings)


class Broker:
    """Use as `with Broker(folder) as broker`, and connect to `broker.address`."""

    def __init__(self, folder):
        self._port = free_port()
        self.address = f"127.0.0.1:{self._port}"
        self._log = folder / "broker.log"
        self._settings = _write_broker_settings(folder, self._port)
        self._running = ExitStack()
        shutil.copytree(_installation() / "storage", folder / "storage")

    def __enter__(self):
        command = java("kafka.Kafka", self._settings)
        self._process = self._running.enter_context(serving(command, self._port, self._log))
        return self

    def __exit__(self, *_):
        self._running.close()

    @contextmanager
    def stopped(self):
        """Shuts the broker down, and starts it again after the block."""
        self._process.terminate()
        self._process.wait(60)
        try:
            yield
        finally:
            self.__enter__()


def create_topic(address, name, partitions=1):
    """Returns the name, once the broker knows the topic."""
    admin = AdminClient({"bootstrap.servers": address})
    admin.create_topics([NewTopic(name, partitions, 1)])[name].result(60)
    wait_for(lambda: name in admin.list_topics(timeout=60).topics)
    return name
