"""Java's producer and consumer, from a fresh Maven project, beside Python's."""

from contextlib import closing

import confluent_kafka
import pytest

from bitrill._records.codec import read_tag
from bitrill_client.kafka import BitrillDeserializer, BitrillSerializer
from tests import samples
from tests.integration.kafka.apache import create_topic
from tests.integration.kafka.programs import STRING, Reader, as_arguments, read, send
from tests.integration.programs import documented_properties, http_outage
from tests.servers import wait_for

EVENTS = samples.json_events(1000)


@pytest.fixture
def start(programs, project, broker, registry):
    """Starts a producer or a consumer with the manual's properties."""

    def start(kind, topic, **settings):
        role = "serializer" if kind == "Produce" else "deserializer"
        properties = documented_properties(f"\nvalue.{role}=", "guides/java-kafka.md") | {
            "topic": topic,
            "bootstrap.servers": broker,
            "group.id": topic,
            "auto.offset.reset": "earliest",
            "bitrill.registry.url": f"http://{registry.http_address}",
            "bitrill.codebook": topic,
        }
        properties |= {name.replace("_", "."): value for name, value in settings.items()}
        return programs.start(f"example.{kind}", *as_arguments(properties), class_path=project)

    return start


def test_each_reads_the_other_while_the_registry_learns_and_the_broker_restarts(
    kafka_broker, broker, client, start
):
    from_java = create_topic(broker, "learned-from-java")
    from_python = create_topic(broker, "learned-from-python")
    java_producer = start("Produce", from_java, bitrill_learn="true")
    java_consumer = start("Consume", from_python)
    serializer = BitrillSerializer(client, from_python, learn=True)
    python_producer = confluent_kafka.Producer(
        {"bootstrap.servers": broker, "enable.idempotence": True, "reconnect.backoff.max.ms": 200}
    )
    sent = []

    def produce(events):
        java_producer.feed(events)
        for event in events:
            python_producer.produce(from_python, serializer(event))
        sent.extend(events)

    def has_moved_on(reader):
        """A record names a built-in codebook by a number, and a trained one by digits."""
        first, *_, last = (read_tag(message.value())[1] for message in reader.so_far())
        return isinstance(first, int) and isinstance(last, str)

    def both_have_moved_on():
        produce(EVENTS[:2])
        return has_moved_on(java_wrote) and has_moved_on(python_wrote)

    with (
        closing(Reader(broker, from_java)) as java_wrote,
        closing(Reader(broker, from_python)) as python_wrote,
    ):
        produce(EVENTS[:10])
        java_consumer.wait_for_lines(10)
        java_producer.wait_until(lambda: len(java_wrote.so_far()) == 10)
        wait_for(lambda: len(python_wrote.so_far()) == 10)
        produce(EVENTS)
        with kafka_broker.stopped():
            produce(EVENTS[:100])
        wait_for(both_have_moved_on, 120)
        java_producer.finish()
        assert python_producer.flush(60) == 0

        assert java_consumer.wait_for_lines(len(sent)) == sent
        wait_for(lambda: len(java_wrote.so_far()) >= len(sent))
        deserializer = BitrillDeserializer(client)
        assert [deserializer(message.value()) for message in java_wrote.so_far()] == sent

    wait_for(lambda: sum(hour.messages for hour in client.codebooks.usage(from_java)) == len(sent))


def test_a_topic_is_migrated_in_place_by_both_languages(broker, client, start):
    topic = create_topic(broker, "migrated")
    client.codebooks.train(topic, EVENTS)
    events = EVENTS[:5]
    consumer = start("Consume", topic, bitrill_accept_plain="true")
    producer = start("Produce", topic, bitrill_mark="true")
    send(broker, topic, events)
    send(broker, topic, events, BitrillSerializer(client, topic, mark=True))
    producer.feed(events)
    producer.finish()

    assert consumer.wait_for_lines(15) == events * 3
    stored = [(each.headers(), each.value()) for each in read(broker, topic, 15, consumer)]
    assert stored[10:] == stored[5:10]
    deserializer = BitrillDeserializer(client, accept_plain=True)
    assert [deserializer.deserialize(topic, *each) for each in stored] == events * 3


def test_an_outage_is_an_error_after_which_poll_returns_the_same_record(
    broker, registry, client, start
):
    topic = create_topic(broker, "outage")
    client.codebooks.train(topic, EVENTS)
    send(broker, topic, EVENTS[:3], BitrillSerializer(client, "json"))  # needs no registry to read
    send(broker, topic, EVENTS[3:20], BitrillSerializer(client, topic))

    with http_outage(registry):
        protocols = ("classic", "consumer")
        consumers = [start("Consume", topic, group_protocol=p, group_id=p) for p in protocols]
        for consumer in consumers:
            consumer.wait_for_log("will retry offset 3\n", times=3)
            assert consumer.lines() == EVENTS[:3]
    for consumer in consumers:
        assert consumer.wait_for_lines(20) == EVENTS[:20]


def test_the_console_consumer_prints_a_topic(broker, registry, client, programs, project):
    topic = create_topic(broker, "printed")
    client.codebooks.train(topic, EVENTS)
    send(broker, topic, [EVENTS[0], None, EVENTS[1]], BitrillSerializer(client, topic), key=b"k")
    url = f"bitrill.registry.url=http://{registry.http_address}"

    def console(count, *options):
        where = ("--bootstrap-server", broker, "--topic", topic, "--from-beginning")
        main = "org.apache.kafka.tools.consumer.ConsoleConsumer"
        return programs.start(main, *where, f"--max-messages={count}", *options, class_path=project)

    with_formatter = console(
        3,
        "--formatter=bitrill.kafka.BitrillFormatter",
        f"--property={url}",
        "--property=print.key=true",
    )
    with_deserializer = console(
        1,
        "--value-deserializer=bitrill.kafka.BitrillDeserializer",
        f"--property=value.deserializer.{url}",
        f"--property=value.deserializer.bitrill.inner={STRING}Deserializer",
    )
    assert with_formatter.finish() == [b"k\t" + EVENTS[0], b"k\tnull", b"k\t" + EVENTS[1]]
    assert with_deserializer.finish() == EVENTS[:1]
