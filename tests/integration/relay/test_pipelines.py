"""Real senders, through the relay and the server, to a real Collector and a real Prometheus."""

import re
import threading
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from tests.integration.relay.programs import (
    SIGNALS,
    Collector,
    Prometheus,
    collector_program,
    over_grpc,
    over_http,
)
from tests.integration.relay.senders import Sender, exporter, item
from tests.relays import HttpUpstream, Relay
from tests.servers import Server, wait_for

HTTP_ENCODINGS = "gzip", "zlib", "deflate", "zstd", "snappy", "x-snappy-framed", "lz4", "none"
GRPC_ENCODINGS = "gzip", "zstd", "snappy", "none"
PROTOCOLS = "http", "grpc"


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    """The backend Collector hands all that it accepts to `store`, before it acknowledges it."""
    folder = tmp_path_factory.mktemp("hub")
    collector_program()
    with ExitStack() as stack:
        store = stack.enter_context(HttpUpstream())
        to_store = over_http(store.port, "none")
        collector = stack.enter_context(Collector(folder / "collector", to_store, to_store))
        prometheus = stack.enter_context(Prometheus(folder / "prometheus"))
        routes = [f"{name}={name}://127.0.0.1:{port}" for name, port in collector.ports.items()]
        routes.append(f"remote-write=http://127.0.0.1:{prometheus.port}")
        server = stack.enter_context(Server(folder, route=",".join(routes)))
        relay = Relay(folder, server.address, ["http", "remote-write"], ["grpc"])
        stack.enter_context(relay).wait_for_links()
        yield SimpleNamespace(
            store=store, collector=collector, prometheus=prometheus, server=server, relay=relay
        )


def marks_in(store):
    return [mark.decode() for seen in store.seen for mark in re.findall(b"<<.*?>>", seen.body)]


def test_every_encoding_of_the_collector_is_undone_and_accepted(hub, tmp_path):
    http, grpc = {}, {}
    for name in HTTP_ENCODINGS:
        http |= over_http(hub.relay.ports["http"], name)
    for name in GRPC_ENCODINGS:
        grpc |= over_grpc(hub.relay.ports["grpc"], name)
    padding = "telemetry " * 10_000
    with Collector(tmp_path / "site", http, grpc) as site:
        for protocol, encodings in (("http", HTTP_ENCODINGS), ("grpc", GRPC_ENCODINGS)):
            mark = f"<<every encoding of {protocol}>>"
            sender = exporter(protocol, "traces", site.ports[protocol])
            assert sender.export(item("traces", mark + padding)).name == "SUCCESS"
            assert marks_in(hub.store).count(mark) == len(encodings)
            plain = hub.server.metric("bitrill_relay_plain_bytes_total", route=protocol)
            assert plain > len(encodings) * len(padding)


def test_all_acknowledged_data_arrives_while_each_part_is_killed(hub, tmp_path):
    ports = hub.relay.ports
    exporters = over_http(ports["http"], "gzip"), over_grpc(ports["grpc"], "gzip")
    with (
        Collector(tmp_path / "site", *exporters) as site,
        Prometheus(tmp_path / "scraper", write_to=ports["remote-write"]) as scraper,
    ):
        # The SDK waits ever longer between tries, so its direct exports give up after a few.
        direct, collected = (
            [
                Sender(f"{way} {each} {signal}", signal, exporter(each, signal, to[each], timeout))
                for each in PROTOCOLS
                for signal in SIGNALS
            ]
            for way, to, timeout in (("direct", ports, 5), ("collected", site.ports, 600))
        )
        senders = direct + collected

        def wait_for_traffic():
            counts = [(each, len(each.acknowledged) + 2) for each in senders]
            wait_for(lambda: all(len(each.acknowledged) > count for each, count in counts), 180)

        def kill_in_mid_request(*victims):
            """The store holds its answers, so requests are in flight at every part."""
            gate, held = threading.Event(), []
            for signal in SIGNALS:
                hub.store.answers[f"/v1/{signal}"] = lambda it, _: (
                    held.append(it) or (gate.wait() and it.answer())
                )
            wait_for(lambda: len(held) >= len(senders))
            for victim in victims:
                victim.kill()
            hub.store.answers.clear()
            gate.set()
            for victim in victims:
                victim.start()

        try:
            for sender in senders:
                sender.start()
            wait_for(lambda: hub.prometheus.samples("up"), 180)
            for victims in ([hub.server], [hub.relay], [hub.collector, hub.prometheus]):
                wait_for_traffic()
                kill_in_mid_request(*victims)
            wait_for_traffic()
        finally:
            for sender in senders:
                sender.stopping.set()
        for sender in senders:
            sender.join()
        scraped = scraper.samples("go_goroutines")
        wait_for(lambda: hub.prometheus.samples("go_goroutines")[: len(scraped)] == scraped, 180)

    assert len(scraped) > 10
    assert {mark for each in senders for mark in each.acknowledged} <= set(marks_in(hub.store))
    # The Collector gives up only on an answer that forbids a retry.
    assert [mark for each in collected for mark in each.failed] == []
    received, plain = (
        hub.server.metric(f"bitrill_relay_{name}_bytes_total", route="remote-write")
        for name in ("received", "plain")
    )
    assert plain > 2 * received > 0
