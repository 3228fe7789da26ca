"""A writer and a learning server together. The server waits some seconds before it trains."""

import pytest

from bitrill_client import AccessError, Client
from tests import samples
from tests.servers import Server, wait_for


def test_a_learning_writer_gets_its_first_version_without_waiting_for_a_poll(tmp_path, caplog):
    (tmp_path / "tokens").write_text("the-writer-s-token read learn\nthe-reader-s-token read\n")
    events = samples.json_events(1000)
    with Server(tmp_path, learn="events", auth_file=tmp_path / "tokens") as server:

        def connect(token):
            return Client(server.address, token=token, cache_dir=None)

        with connect("the-writer-s-token") as writer, connect("the-reader-s-token") as reader:
            codec = writer.codebooks.follow("events", learn=True, refresh_interval=600)
            before = list(map(codec.compress, events))
            wait_for(lambda: codec.codebook)
            after = list(map(codec.compress, events))
            assert sum(map(len, after)) < sum(map(len, before)) / 2

            unentitled = reader.codebooks.follow("events", learn=True)
            assert list(map(unentitled.decompress, before + after)) == events * 2
            wait_for(lambda: "not learning events" in caplog.text)
        with connect("an-unknown-token") as stranger, pytest.raises(AccessError):
            stranger.codebooks.follow("events", learn=True)
