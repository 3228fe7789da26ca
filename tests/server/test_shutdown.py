"""What SIGTERM does to health, to new calls and to open ones."""

import signal

import bitrill
from tests.server.bombs import zeros_frame
from tests.server.wire import Wire, output_of, refused
from tests.servers import Server, wait_for


def test_open_streams_finish_while_new_ones_are_refused(tmp_path):
    with Server(tmp_path, shutdown_grace="2m") as server, Wire(server) as wire:
        stream = wire.start_compress()
        responses = [stream.exchange(b"before ")]
        server.terminate()
        wait_for(lambda: server.events("stopping"))
        with refused("UNAVAILABLE"):
            wire.start_compress()
        responses += stream.exchange(b"and after"), *stream.finish()
        assert bitrill.decompress(output_of(responses)) == b"before and after"
        assert server.wait() == 0
        assert server.events("stopped")[0]["interrupted_calls"] == 0


def test_streams_that_outlast_the_grace_are_ended_whatever_they_wait_for(tmp_path):
    with Server(tmp_path, shutdown_grace="100ms") as server, Wire(server) as wire:
        silent = wire.start_compress()
        wire.start_expand().send(data={"chunks": [zeros_frame(64 << 20)]})
        wait_for(lambda: server.metric("bitrill_output_bytes_total"))
        server.terminate()
        with refused("UNAVAILABLE", "UNAVAILABLE", "the server is stopping"):
            silent.receive()
        assert server.wait() == 0
        assert server.events("stopped")[0]["interrupted_calls"] == 2


def test_calls_are_taken_during_the_delay_and_a_second_signal_ends_it(tmp_path):
    with Server(tmp_path, shutdown_delay="1h") as server, Wire(server) as wire:
        server.terminate()
        wait_for(lambda: wire.health() == "NOT_SERVING")
        assert wire.health("bitrill.v1.CompressionService") == "NOT_SERVING"
        assert wire.expand(wire.compress(b"late")) == b"late"
        server.process.send_signal(signal.SIGINT)
        assert server.wait() == 0
