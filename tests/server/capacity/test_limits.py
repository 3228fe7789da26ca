"""Each limit refuses what passes it, by name, and leaves the server as it was."""

import pytest

import bitrill
from bitrill_proto.v1 import compression_pb2 as pb
from tests import samples
from tests.server.bombs import zeros_frame
from tests.server.wire import Wire, output_of, refused
from tests.servers import Server, wait_for

KIB, MIB = 1 << 10, 1 << 20


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(
        tmp_path_factory.mktemp("limited"),
        max_streams=3,
        max_memory="64MiB",
        max_message_size="2m",
        max_batch=1024,
        max_stream_output="4 MiB",
        max_record_size="1k",
        max_codebook_size="8KiB",
        max_codebooks=1,
        max_training_size="16KiB",
    ) as limited:
        yield limited


@pytest.fixture(autouse=True)
def nothing_stays_reserved(server):
    yield
    wait_for(lambda: server.metric("bitrill_open_calls") == 0)
    assert server.metric("bitrill_memory_bytes", use="calls") == 0
    assert not server.events("fault")


def over(setting, reason="LIMIT"):
    return refused("RESOURCE_EXHAUSTED", reason, f"(server limit --{setting})")


def test_capabilities_report_the_limits(wire):
    assert wire.capabilities().limits == pb.Limits(
        max_streams=3,
        max_memory=64 * MIB,
        max_message_size=2 * MIB,
        max_batch=1024,
        max_stream_output=4 * MIB,
        max_record_size=KIB,
        max_codebook_size=8 * KIB,
        max_codebooks=1,
        max_training_size=16 * KIB,
        idle_timeout_seconds=3600,
    )


def test_a_full_server_stays_healthy_and_takes_a_stream_once_one_ends(wire):
    streams = [wire.start_compress() for _ in range(3)]
    for call in (wire.start_compress, wire.start_expand, wire.page):
        with over("max-streams", "BUSY"):
            call()
    assert wire.health() == "SERVING"
    streams[0].finish()
    assert bitrill.decompress(wire.compress(b"in its place")) == b"in its place"


def test_a_model_is_counted_before_it_is_allocated(server, wire):
    first = wire.start_compress("mix", options={"memory": "32MiB"})
    assert server.metric("bitrill_memory_bytes", use="calls") > 16 * MIB
    with over("max-memory", "BUSY"):
        wire.start_compress("mix", options={"memory": "32MiB"})
    assert wire.health() == "SERVING"
    first.finish()
    assert wire.start_compress("mix", options={"memory": "32MiB"}).exchange(b"now").outputs


def test_a_model_that_could_never_fit_is_not_worth_trying_again(wire):
    with over("max-memory"):
        wire.start_compress("mix-max")


def test_a_header_cannot_ask_for_more_than_the_budget(wire):
    small_then_large = bitrill.compress(b"small", "vitter") + bitrill.compress(b"", "mix-max")
    with over("max-memory"):
        wire.expand(small_then_large)


def test_expand_reserves_a_model_only_once_the_data_asks_for_one(server, wire):
    def reserved():
        return server.metric("bitrill_memory_bytes", use="calls")

    stream = wire.start_expand()
    assert reserved() < MIB
    stream.exchange(b"", bitrill.compress(b"text", format="Z")[:1])
    assert reserved() > MIB


def test_message_size(wire):
    assert wire.compress(bytes(2 * MIB - 100), "rle")
    with over("max-message-size"):
        wire.compress(bytes(2 * MIB), "rle")
    with refused("RESOURCE_EXHAUSTED", saying="larger than max"):
        wire.compress_records([bytes(4 * MIB)], "all")


def test_batch_size(wire):
    assert wire.start_compress().send(data={"chunks": [b""] * 1024}).finish()
    batch = [b""] * 1025
    for call in (
        lambda: wire.start_compress().exchange(*batch),
        lambda: wire.start_expand().exchange(*batch),
        lambda: wire.compress_records(batch, "all"),
        lambda: wire.expand_records(batch),
        lambda: wire.train("many", batch),
    ):
        with over("max-batch"):
            call()


@pytest.mark.parametrize("asked", [None, 100 * MIB])
def test_stream_output_whatever_the_caller_allows(wire, asked):
    assert len(wire.expand(zeros_frame(4 * MIB), max_output=asked)) == 4 * MIB
    for bomb in (
        zeros_frame(8 * MIB),
        zeros_frame(3 * MIB) * 2,
        bitrill.compress(bytes(8 * MIB), format="Z"),
    ):
        stream, sent = wire.start_expand(max_output=asked).send(data={"chunks": [bomb]}), 0
        with over("max-stream-output"):
            while True:
                sent += len(output_of([stream.receive()]))
        assert sent <= 4 * MIB


def test_record_size(server, wire):
    codec = bitrill.RecordCodec("all", "vitter")
    fits, too_long = bytes(KIB), bytes(KIB + 1)
    records = [codec.compress(fits), codec.compress(too_long)]
    assert wire.compress_records([fits, too_long], "all", coder="vitter") == [records[0], "LIMIT"]
    assert wire.expand_records(records) == [fits, "LIMIT"]
    assert server.metric("bitrill_failed_records_total", status="RESOURCE_EXHAUSTED") == 2


def test_codebook_size(wire):
    lines = samples.log_lines(180)
    for call in (
        lambda: wire.put(bitrill.Codebook.train("large", lines)),
        lambda: wire.train("large", lines),
        lambda: wire.train("large", [b"short"], sample_size=9 * KIB),
    ):
        with over("max-codebook-size"):
            call()


def test_training_size(wire):
    stream = wire.start_training("long", sample_size=0)
    for _ in range(3):
        stream.send(data={"chunks": [bytes(6 * KIB)]})
    with over("max-training-size"):
        stream.finish()


def test_a_full_registry_still_takes_what_it_holds(wire):
    only = wire.train("only", [b"one"])
    with over("max-codebooks"):
        wire.train("only", [b"two"])
    assert wire.train("only", [b"one"]) == only


def test_idle_time_ends_a_client_that_does_not_send_and_one_that_does_not_read(tmp_path):
    with Server(tmp_path, idle_timeout="3s") as server, Wire(server) as wire:
        # The larger is read and answered in the background.
        frames = zeros_frame(64 * MIB), zeros_frame(64 * MIB) * 10
        deaf = [
            wire.open(wire.coding.Expand, pb.ExpandRequest)
            .send(start={})
            .send(data={"chunks": [frame]})
            for frame in frames
        ]
        never_started = wire.open(wire.coding.Compress, pb.CompressRequest)
        silent = wire.start_compress()
        for stream in (silent, never_started):
            with over("idle-timeout"):
                stream.receive()
        wait_for(lambda: server.log().count("the client read nothing") == len(deaf))
        assert server.metric("bitrill_memory_bytes", use="calls") == 0
        for stream in deaf:
            with over("idle-timeout"):
                stream.rest()
        assert not server.events("library")
