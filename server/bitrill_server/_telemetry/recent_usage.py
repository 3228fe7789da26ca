"""The last few minutes of each class's traffic through this replica, for the console's chart."""

import time
from collections import OrderedDict, deque
from dataclasses import dataclass

RECENT_SECONDS = 15 * 60
_STEP_SECONDS = 3
_MOST_CLASSES = 100


@dataclass(slots=True)
class Step:
    time: float  # of its latest addition, in seconds since 1970
    messages: int = 0
    coded_bytes: int = 0


class RecentUsage:
    def __init__(self) -> None:
        self._classes: OrderedDict[str, deque[Step]] = OrderedDict()

    def add(self, name: str, messages: int, coded_bytes: int) -> None:
        now = time.time()
        steps = self._classes.get(name)
        if steps is None:
            steps = self._classes[name] = deque(maxlen=RECENT_SECONDS // _STEP_SECONDS)
            if len(self._classes) > _MOST_CLASSES:
                self._classes.popitem(last=False)
        if not steps or steps[-1].time // _STEP_SECONDS != now // _STEP_SECONDS:
            steps.append(Step(now))
            self._classes.move_to_end(name)
        step = steps[-1]
        step.time = now
        step.messages += messages
        step.coded_bytes += coded_bytes

    def of(self, name: str) -> list[Step]:
        oldest = time.time() - RECENT_SECONDS
        return [step for step in self._classes.get(name, ()) if step.time >= oldest]
