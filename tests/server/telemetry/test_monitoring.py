"""Metrics and logs."""

import hashlib
import re
from pathlib import Path

import pytest

import bitrill
from bitrill_server._telemetry.metrics import MOST_CLASSES
from tests import samples
from tests.server.wire import Wire, refused
from tests.servers import Server, wait_for

MANUAL = (Path(__file__).parents[3] / "docs/reference/server.md").read_text(encoding="utf-8")
TEXT = b"".join(samples.log_lines(2000))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("watched"), max_memory="1GiB") as watched:
        yield watched


def test_a_stream_counts_its_bytes_and_time_and_logs_one_line(server, wire):
    before = len(server.events("call"))
    packed = wire.compress(TEXT, "arith", "logs")
    wire.expand(packed)
    wait_for(lambda: len(server.events("call")) == before + 2)
    calls = server.events("call")[before:]
    for call, taken, given in zip(calls, (TEXT, packed), (packed, TEXT), strict=True):
        labels = {"direction": call["rpc"].lower(), "coder": "arith", "codebook_class": "logs"}
        assert (call["status"], call["coder"], call["codebook"]) == ("OK", "arith", "logs@0")
        assert (call["input_bytes"], call["output_bytes"]) == (len(taken), len(given))
        assert server.metric("bitrill_input_bytes_total", **labels) == len(taken)
        assert server.metric("bitrill_output_bytes_total", **labels) == len(given)
        assert server.metric("bitrill_coding_seconds_total", **labels) > 0
        ratio = server.metric("bitrill_compression_ratio", **labels)
        assert ratio == pytest.approx(len(TEXT) / len(packed), rel=0.05)


def test_open_calls_and_their_memory_are_gauged_and_their_ends_counted(server, wire):
    stream = wire.start_compress("mix")
    assert server.metric("bitrill_open_calls", rpc="Compress") == 1
    assert 2 << 20 < server.metric("bitrill_memory_bytes", use="calls") < 8 << 20
    assert server.metric("bitrill_memory_limit_bytes") == 1 << 30
    stream.cancel()
    wait_for(lambda: server.metric("bitrill_calls_total", rpc="Compress", status="CANCELLED") == 1)
    assert server.metric("bitrill_open_calls") == 0

    with refused("INVALID_ARGUMENT"):
        wire.expand(b"junk")
    assert server.metric("bitrill_calls_total", rpc="Expand", status="INVALID_ARGUMENT") == 1
    assert server.events("call")[-1]["reason"] == "ERROR_REASON_UNKNOWN_FORMAT"


def test_the_ratio_follows_data_that_drifts_from_its_class(server, wire):
    wire.train("drifting", [TEXT], sample_size=0)
    stream, ratios = wire.start_compress("codebook", "drifting"), []
    for data in (TEXT * 4, samples.noise(len(TEXT) * 4)):
        for _ in range(10):
            stream.exchange(data)
        ratios.append(server.metric("bitrill_compression_ratio", codebook_class="drifting"))
    assert ratios[0] > 1.5
    assert ratios[1] < 1.05


def test_classes_beyond_a_fixed_number_share_one_label(server, wire):
    for number in range(MOST_CLASSES + 1):
        wire.put(bitrill.Codebook.train(f"class-{number}", [b"abc"]))
        wire.compress_records([b"abc"], f"class-{number}", coder="codebook")
    classes = {sample.labels.get("codebook_class", "") for sample in server.samples()}
    assert "(other)" in classes
    assert f"class-{MOST_CLASSES}" not in classes


def test_the_manual_lists_every_metric(server):
    ours = set(re.findall(r"^# TYPE (bitrill_\w+)", server.scrape(), re.MULTILINE))
    assert ours == set(re.findall(r"^\| `(bitrill_\w+)`", MANUAL, re.MULTILINE))


def test_text_lines_are_keys_and_values_whatever_a_caller_sends(tmp_path):
    token = "q7Rk2mVx9LpZ4tWc8HnB"
    (tmp_path / "tokens").write_text(f"{token} code")
    server = Server(tmp_path, log_format="text", auth_file=tmp_path / "tokens")
    with server, Wire(server, token) as wire:
        with refused("INVALID_ARGUMENT"):
            wire.start_compress("x\nlevel=error event=forged")
        with refused("RESOURCE_EXHAUSTED"):
            wire.compress(bytes(5 << 20))
    assert len(server.log().splitlines()) == 3
    bad_name, too_large = server.events("call")
    assert bad_name["token"] == hashlib.sha256(token.encode()).hexdigest()[:8]
    assert too_large["detail"].endswith("(server limit --max-message-size)")
