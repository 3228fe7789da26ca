"""Two replicas learn one class on PostgreSQL, while a consumer reads every record."""

from itertools import cycle, islice, pairwise

from bitrill_client import Client
from tests import samples
from tests.integration.postgres import Postgres
from tests.server.registry.class_calls import current, get_class, report
from tests.server.wire import Wire
from tests.servers import Server, wait_for

INTERVAL = 1
_TRAINING_MEMORY = 50 << 20  # only scrubbing reserves this much


class Traffic:
    """A learning writer at each replica, and a consumer that knows only the last one."""

    def __init__(self, clients):
        self.writers = [
            client.codebooks.follow("orders", learn=True, refresh_interval=0.2)
            for client in clients
        ]
        self.consumer = clients[-1].codebooks.follow("orders", learn=True)
        self.sent = []

    def send_until(self, messages, condition):
        endless = cycle(messages)

        def send_some():
            for writer in self.writers:
                for message in islice(endless, 10):
                    record = writer.compress(message)
                    assert self.consumer.decompress(record) == message
                    self.sent.append((message, record))
            return condition()

        wait_for(send_some, seconds=240)

    def all_use_a_codebook_with(self, text):
        books = [writer.codebook for writer in self.writers]
        return all(book and text in book.to_bytes() for book in books)


def test_a_replica_killed_during_training_harms_neither_learning_nor_records(tmp_path):
    with Postgres() as postgres:
        settings = {"learn": "orders", "learn_interval": f"{INTERVAL}s", "max_memory": "2GiB"}
        settings["registry"] = postgres.new_database()
        with (
            Server(tmp_path / "doomed", **settings) as doomed,
            Server(tmp_path / "survivor", **settings) as survivor,
            Client(doomed.address, cache_dir=None) as first,
            Client(survivor.address, cache_dir=None) as second,
            Wire(doomed) as doomed_wire,
            Wire(survivor) as wire,
        ):
            traffic = Traffic([first, second])
            logs, events = samples.log_lines(5000), samples.json_events(5000)
            traffic.send_until(logs, lambda: traffic.all_use_a_codebook_with(b"INFO http"))

            def is_training():
                return doomed.metric("bitrill_memory_bytes", use="calls") > _TRAINING_MEMORY

            # Enough that training takes seconds, and is still under way at the kill.
            report(doomed_wire, "orders", learn=True, messages=samples.log_lines(12_000, seed=1))
            traffic.send_until(logs, is_training)
            doomed.kill()

            before = current(wire, "orders")
            survivors = traffic.writers[1]
            traffic.send_until(events, lambda: b'"sensor"' in survivors.codebook.to_bytes())
            assert current(wire, "orders") > before

            doomed.restart()
            traffic.send_until(events, lambda: traffic.all_use_a_codebook_with(b'"sensor"'))
            assert not survivor.events("fault") + survivor.events("learning-failed")

            versions = wire.page(name="orders").codebooks
            assert [each.version for each in versions] == list(range(1, len(versions) + 1))
            for earlier, later in pairwise(each.create_time.ToMicroseconds() for each in versions):
                assert later - earlier >= INTERVAL * 10**6
            stored = {event.version for event in get_class(wire, "orders").history}
            assert stored >= {each.version for each in versions}

            with Client(doomed.address, cache_dir=None) as newcomer:
                reader = newcomer.codebooks.follow("orders")
                assert all(reader.decompress(record) == message for message, record in traffic.sent)
