"""What the three Kafka libraries expect of a serde, and how to call a serde of theirs.

confluent-kafka calls `serde(value, ctx)`, aiokafka calls `serde(value)`, and kafka-python calls
`serde.serialize(topic, headers, value)`, without the headers before its release 3.
"""

from __future__ import annotations

import asyncio
import sys
import threading
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from importlib import import_module
from inspect import isawaitable, signature
from typing import Any, Protocol


class Context(Protocol):
    """confluent-kafka's SerializationContext."""

    topic: str
    headers: Any

    @property
    def field(self) -> str: ...


@dataclass
class _ValueContext:
    topic: str
    headers: Any
    field: str = "value"


def from_kafka_python(topic: str, rest: tuple[Any, ...]) -> tuple[Any, Context | None]:
    """The value and the context of a call with `(topic, headers, value)` or `(topic, value)`."""
    if len(rest) == 1:
        return rest[0], HeaderlessContext(topic, None)
    headers, value = rest
    return value, _ValueContext(topic, headers)


class HeaderlessContext(_ValueContext):
    """The context of a call from a library that does not pass the record's headers."""


def confluent_base(name: str) -> Any:
    """confluent-kafka's base class of that name, if that library is installed."""
    try:
        return getattr(import_module("confluent_kafka.serialization"), name)
    except ImportError:
        return object


def register_with_kafka_python(serde: type, base: str) -> None:
    """kafka-python passes headers only to instances of its base classes.

    It is slow to import, so we assume that a program which has not imported it does not use it.
    """
    if module := sys.modules.get("kafka.serializer"):
        getattr(module, base).register(serde)


class Wrapper:
    """A serde around an inner one, which may be of any of the libraries' kinds."""

    def __init__(self, inner: Any, method: str) -> None:
        self._inner = inner
        self._inner_method = None
        if inner is None:
            return
        if not callable(inner):
            if not hasattr(inner, method):
                raise TypeError(f"inner must be a function or a serde, not {type(inner).__name__}")
            self._inner_method = method
        # The second parameter of these two is an encoding.
        self._inner_takes_all = inner not in (str.encode, bytes.decode) and (
            _takes(getattr(inner, method), 3) if self._inner_method else _takes(inner, 2)
        )

    def set_cluster_id_resolver(self, resolver: Callable[[], Any]) -> None:
        """confluent-kafka calls this. Schema Registry serdes need it to name their subjects."""
        if accept := getattr(self._inner, "set_cluster_id_resolver", None):
            accept(resolver)

    def set_async_cluster_id_resolver(self, resolver: Callable[[], Awaitable[Any]]) -> None:
        """The same, from confluent-kafka's asyncio clients."""
        if accept := getattr(self._inner, "set_async_cluster_id_resolver", None):
            accept(resolver)

    def _call_inner(self, value: Any, ctx: Context | None) -> Any:
        if value is None or self._inner is None:
            return value
        if self._inner_method is None:
            return self._inner(value, ctx) if self._inner_takes_all else self._inner(value)
        method = getattr(self._inner, self._inner_method)
        topic, headers = (ctx.topic, ctx.headers) if ctx else (None, [])
        return method(topic, headers, value) if self._inner_takes_all else method(topic, value)

    async def _await_inner(self, value: Any, ctx: Context | None) -> Any:
        result = self._call_inner(value, ctx)
        return await result if isawaitable(result) else result


def _takes(function: Callable[..., Any], count: int) -> bool:
    try:
        signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # it has no signature to read
        pass
    return True


class Turns(threading.local):
    """Makes the calls on each event loop finish in the order in which they began."""

    _loop: asyncio.AbstractEventLoop | None = None

    def next(self) -> asyncio.Lock:
        """A lock that is granted in order of arrival."""
        if (loop := asyncio.get_running_loop()) is not self._loop:
            self._loop, self._lock = loop, asyncio.Lock()
        return self._lock

    def __reduce__(self) -> tuple[Any, ...]:
        return Turns, ()
