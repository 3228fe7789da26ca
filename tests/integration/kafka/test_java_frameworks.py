"""Kafka Streams and Kafka Connect, each set to skip any record that it cannot deserialize."""

import json
import shutil
from itertools import accumulate

from bitrill_client.kafka import BitrillDeserializer, BitrillSerializer
from tests import samples
from tests.integration.kafka.apache import create_topic, write_properties
from tests.integration.kafka.programs import JARS, as_arguments, read, send
from tests.integration.programs import documented_properties, http_outage

EVENTS = samples.json_events(10)
WAITING = "waiting for the registry"


def test_a_streams_job_waits_out_an_outage(broker, registry, client, programs, project, tmp_path):
    client.codebooks.train("streamed", EVENTS)
    serializer = BitrillSerializer(client, "streamed", mark=True)
    for topic in ("patient", "hasty"):
        for suffix in ("", "-upper", "-joined"):
            create_topic(broker, topic + suffix)
        send(broker, topic, EVENTS[:5], serializer, key=b"k")
        send(broker, topic, EVENTS[5:], key=b"k")

    def start(topic, *settings):
        properties = documented_properties("default.value.serde", "guides/java-kafka.md") | {
            "topic": topic,
            "application.id": topic,
            "bootstrap.servers": broker,
            "state.dir": tmp_path / "state",
            "statestore.cache.max.bytes": 0,
            "deserialization.exception.handler": (
                "org.apache.kafka.streams.errors.LogAndContinueExceptionHandler"
            ),
            "bitrill.registry.url": f"http://{registry.http_address}",
            "bitrill.codebook": "streamed",
        }
        arguments = (*as_arguments(properties), *settings)
        return programs.start("example.Shout", *arguments, class_path=project)

    with http_outage(registry):
        job, hasty = start("patient"), start("hasty", "bitrill.retry.for.ms=0")
        job.wait_for_log(WAITING)
        # This is why the serde waits by default: that handler skips on a retriable error too.
        hasty.wait_for_log("Skipping record due to deserialization error", times=5)

    plain = [(each.headers(), each.value()) for each in read(broker, "patient-upper", 10, job)]
    assert plain == [(None, event.upper()) for event in EVENTS]
    expand = BitrillDeserializer(client)
    so_far = [expand(each.value()) for each in read(broker, "patient-joined", 10, job)]
    assert so_far == list(accumulate(event + b"\n" for event in EVENTS))


def test_connect_waits_out_an_outage(broker, registry, client, programs, tmp_path):
    topic, sourced = create_topic(broker, "connected"), create_topic(broker, "sourced")
    client.codebooks.train(topic, EVENTS)
    texts = [event.decode() for event in EVENTS]
    send(broker, topic, texts, BitrillSerializer(client, topic, json.dumps))
    (tmp_path / "source.txt").write_text("\n".join(texts) + "\n")
    plugin = tmp_path / "plugins/bitrill"
    plugin.mkdir(parents=True)
    for jar in JARS:
        shutil.copy(jar, plugin)

    def connector(name, kind, settings):
        properties = documented_properties("value.converter=", "guides/java-kafka.md") | {
            "name": name,
            "connector.class": f"org.apache.kafka.connect.file.FileStream{kind}Connector",
            "file": tmp_path / f"{name}.txt",
            "errors.tolerance": "all",
            "errors.log.enable": "true",
            "value.converter.bitrill.registry.url": f"http://{registry.http_address}",
        }
        return write_properties(tmp_path / f"{name}.properties", properties | settings)

    worker = {
        "bootstrap.servers": broker,
        "listeners": "http://127.0.0.1:0",
        "key.converter": "org.apache.kafka.connect.storage.StringConverter",
        "value.converter": "org.apache.kafka.connect.storage.StringConverter",
        "offset.storage.file.filename": tmp_path / "offsets",
        "offset.flush.interval.ms": 200,
        "plugin.path": plugin.parent,
        "plugin.discovery": "service_load",
    }
    writing = {"value.converter.bitrill.codebook": topic, "value.converter.bitrill.mark": "true"}
    files = [
        write_properties(tmp_path / "worker.properties", worker),
        connector("sink", "Sink", {"topics": topic}),
        connector("hasty", "Sink", {"topics": topic, "value.converter.bitrill.retry.for.ms": 0}),
        connector("source", "Source", {"topic": sourced, **writing}),
    ]
    with http_outage(registry):
        connect = programs.start("org.apache.kafka.connect.cli.ConnectStandalone", *files)
        connect.wait_for_log(WAITING, times=2)
        # This is why the converter waits by default: Connect skips on a retriable error too.
        connect.wait_for_log("Error encountered in task hasty-0", times=len(texts))
        assert "connect.errors.RetriableException: codebook" in connect.log()

    sunk = tmp_path / "sink.txt"
    connect.wait_until(lambda: sunk.read_text().count("\n") >= len(texts))
    assert sunk.read_text().splitlines() == texts
    assert (tmp_path / "hasty.txt").read_text() == ""
    messages = read(broker, sourced, len(texts), connect)
    expand = BitrillDeserializer(client, json.loads, accept_plain=True)
    assert [expand.deserialize(sourced, m.headers(), m.value()) for m in messages] == texts
