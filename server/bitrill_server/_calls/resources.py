"""What all calls share."""

import asyncio
from weakref import WeakKeyDictionary

from bitrill._engine import slices
from bitrill_proto._relay.traffic import TrafficCollector
from bitrill_server._calls.classes import Classes
from bitrill_server._calls.memory_guard import MemoryGuard
from bitrill_server._capacity.memory import Budget
from bitrill_server._capacity.shares import Shares
from bitrill_server._capacity.workers import Workers
from bitrill_server._learning.learner import Learner
from bitrill_server._registry.cache import Cache
from bitrill_server._registry.database import Database
from bitrill_server._registry.registry import Registry
from bitrill_server._registry.store import Store
from bitrill_server._registry.usage import Usage
from bitrill_server._routes.routes import Routes
from bitrill_server._settings.settings import Settings
from bitrill_server._telemetry.metrics import Metrics


class Resources:
    def __init__(self, settings: Settings, database: Database) -> None:
        self.settings = settings
        budget = Budget(settings.max_memory)
        self.shares = Shares(
            settings.max_caller_share, settings.max_streams, budget.calls, Workers(settings.workers)
        )
        for_packed = budget.for_codebooks // 4 if settings.http_listen else 0
        self.registry = Registry(
            Store(database, settings.max_codebooks), budget.for_codebooks - for_packed
        )
        self.packed: Cache[str, tuple[str, bytes]] = Cache(for_packed)  # ids and files, by id
        self.usage = Usage(self.registry)
        self.learner = Learner(settings, self.registry, self.shares, budget)
        self.classes = Classes(self.registry, self.usage, self.learner)
        slices.primed_cache.limit = budget.for_primed_models
        # The calls that wait for one model take turns at priming it.
        self.priming: WeakKeyDictionary[slices.PrimedModel, asyncio.Lock] = WeakKeyDictionary()
        self.routes = Routes(settings)
        self.guard = MemoryGuard(
            budget, lambda: slices.primed_cache.size + self._cached_codebooks()
        )

        self.metrics = metrics = Metrics()
        metrics.registry.register(self.usage.metrics)
        metrics.registry.register(TrafficCollector(self.routes.traffic))
        metrics.memory.labels("calls").set_function(lambda: budget.calls.used)
        metrics.memory.labels("primed_models").set_function(lambda: slices.primed_cache.size)
        metrics.memory.labels("codebooks").set_function(self._cached_codebooks)
        metrics.watch("memory_limit_bytes", "The whole memory budget.", lambda: budget.total)
        metrics.watch("fullness", "At 1, new calls are refused.", self.shares.fullness)
        metrics.watch(
            "registry_up", "Whether the latest query was answered.", lambda: self.registry.is_up
        )

    def _cached_codebooks(self) -> int:
        return self.registry.books.size + self.packed.size
