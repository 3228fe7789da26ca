"""A map that forgets its least recently used items."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

Key = TypeVar("Key")
Item = TypeVar("Item")


class Cache(Generic[Key, Item]):
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.size = 0
        self._items: OrderedDict[Key, tuple[Item, int]] = OrderedDict()

    def get(self, key: Key) -> Item | None:
        if key not in self._items:
            return None
        self._items.move_to_end(key)
        return self._items[key][0]

    def put(self, key: Key, item: Item, size: int = 1) -> None:
        if key in self._items:
            self.size -= self._items.pop(key)[1]
        if size <= self.limit:
            self._items[key] = item, size
            self.size += size
        while self.size > self.limit:
            self.size -= self._items.popitem(last=False)[1][1]

    def forget(self, is_unwanted: Callable[[Item], bool]) -> None:
        for key in [key for key, (item, _) in self._items.items() if is_unwanted(item)]:
            self.size -= self._items.pop(key)[1]
