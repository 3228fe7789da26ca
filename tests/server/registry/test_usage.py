from bitrill_server._registry import usage as usage_module
from bitrill_server._registry.database import Database
from bitrill_server._registry.registry import Registry
from bitrill_server._registry.store import Store
from bitrill_server._registry.usage_rows import class_names
from bitrill_server._telemetry.metrics import MOST_CLASSES
from bitrill_server._telemetry.usage_metrics import UsageMetrics
from tests.server.registry.cases import book
from tests.server.registry.class_calls import report, usage
from tests.server.wire import Wire
from tests.servers import Server, wait_for


async def test_one_caller_adds_a_limited_number_of_rows_in_an_hour(tmp_path, monkeypatch):
    monkeypatch.setattr(usage_module, "this_hour", lambda: 10**6)
    store = Store(Database(str(tmp_path / "codebooks.db")), max_codebooks=9)
    store.database.migrate()
    registry = Registry(store, 0)
    counts = usage_module.Usage(registry)
    for number in range(3000):
        counts.add("loud", f"flood-{number}", 0, 1, 1, 1)
        if number % 700 == 0:
            await counts.flush()
    counts.add("quiet", "orders", 0, 1, 1, 1)
    await counts.flush()
    names = await registry.query(lambda connection: connection.scalars(class_names()).all())
    assert len(names) == 1001
    assert "orders" in names


def test_the_metrics_have_a_limited_number_of_series():
    metrics = UsageMetrics()
    for version in [*range(10), 2, 3]:
        metrics.add("orders", version, (1, 10, 5))
    for number in range(3 * MOST_CLASSES):
        metrics.add(f"class-{number}", number, (1, 10, 5))
    series = {tuple(each.labels.values()): each.value for each in next(metrics.collect()).samples}
    orders = {version: count for (name, version), count in series.items() if name == "orders"}
    assert orders == {"6": 1, "7": 1, "8": 1, "9": 1, "(other)": 2}
    assert len(series) == len(orders) + MOST_CLASSES
    assert series["(other)", "(other)"] == 2 * MOST_CLASSES + 1


def test_counts_outlast_an_outage_and_a_shutdown(tmp_path):
    with Server(tmp_path) as server:
        file = server.settings["registry"]
        with Wire(server) as wire:
            wire.put(book("app"))
            away = file.rename(file.with_suffix(".away"))
            wait_for(lambda: server.metric("bitrill_registry_up") == 0)
            assert report(wire, "app", (1, 1, 10, 5)).version == 1
            away.rename(file)
            wait_for(lambda: server.metric("bitrill_registry_up") == 1)
            report(wire, "app", (1, 2, 20, 10))
        assert server.stop() == 0
        with Wire(server.restart()) as wire:
            assert usage(wire, "app") == {1: (3, 30, 15)}
