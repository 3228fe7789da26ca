"""Java programs that run beside a test, and plain access to topics."""

import subprocess
from contextlib import ExitStack, closing

import confluent_kafka

import bitrill
from tests.integration.kafka.apache import java
from tests.integration.programs import ROOT
from tests.servers import clean_environment, wait_for

JARS = [ROOT / f"dist/{name}-{bitrill.__version__}.jar" for name in ("bitrill", "bitrill-kafka")]
STRING = "org.apache.kafka.common.serialization.String"


class Program:
    def __init__(self, command, folder):
        folder.mkdir()
        self._output, self._log = folder / "output", folder / "log"
        environment = clean_environment() | {"BITRILL_CACHE_DIR": str(folder / "cache")}
        with self._output.open("wb") as output, self._log.open("wb") as log:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=output, stderr=log, env=environment
            )

    def feed(self, lines):
        self._process.stdin.write(b"".join(line + b"\n" for line in lines))
        self._process.stdin.flush()

    def finish(self):
        self._process.stdin.close()
        assert self._process.wait(120) == 0, self.log()
        return self.lines()

    def lines(self):
        return self._output.read_bytes().split(b"\n")[:-1]

    def log(self):
        return self._log.read_text()

    def wait_until(self, condition):
        """Fails with the program's log if it ends first, or if the time runs out."""
        try:
            wait_for(lambda: condition() or self._process.poll() is not None, 120)
        finally:
            assert condition(), self.log()

    def wait_for_lines(self, count):
        self.wait_until(lambda: len(self.lines()) >= count)
        return self.lines()

    def wait_for_log(self, text, times=1):
        self.wait_until(lambda: self.log().count(text) >= times)

    def close(self):
        with self._process:
            self._process.kill()


class Programs(ExitStack):
    """Each program starts with an empty codebook cache, and is killed at the end of the test."""

    def __init__(self, folder):
        super().__init__()
        self._folders = (folder / f"program-{number}" for number in range(100))

    def start(self, *arguments, class_path=()):
        command = java(*arguments, class_path=class_path)
        return self.enter_context(closing(Program(command, next(self._folders))))


def as_arguments(properties):
    return [f"{name}={value}" for name, value in properties.items()]


def send(broker, topic, values, serializer=None, key=None):
    producer = confluent_kafka.Producer({"bootstrap.servers": broker})
    for value in values:
        headers = []
        record = serializer.serialize(topic, headers, value) if serializer else value
        producer.produce(topic, record, key, headers=headers)
    assert producer.flush(60) == 0


class Reader:
    """Collects the messages of a topic with one partition, as the broker holds them."""

    def __init__(self, broker, topic):
        settings = {
            "bootstrap.servers": broker,
            "group.id": topic,
            "enable.auto.commit": False,
            "fetch.wait.max.ms": 50,
            "reconnect.backoff.max.ms": 200,
        }
        self._consumer = confluent_kafka.Consumer(settings)
        self._consumer.assign([confluent_kafka.TopicPartition(topic, 0, 0)])
        self._messages = []

    def so_far(self):
        self._messages += [each for each in self._consumer.consume(10_000, 0) if not each.error()]
        return self._messages

    def close(self):
        self._consumer.close()


def read(broker, topic, count, writer):
    """The messages of a topic, once the program `writer` has written `count` of them."""
    with closing(Reader(broker, topic)) as reader:
        writer.wait_until(lambda: len(reader.so_far()) >= count)
        return reader.so_far()
