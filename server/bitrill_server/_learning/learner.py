"""Accepts writers' offered messages, and decides when each class gets a new candidate.

Times are in seconds since 1970, since they are compared with those that other replicas stored.
"""

import asyncio
import logging
import time
from collections import Counter
from dataclasses import dataclass
from functools import partial

from bitrill import BitrillError, Codebook
from bitrill._engine import builtin_at, naming
from bitrill_daemon.logs import log, origin_of
from bitrill_proto.v1 import classes_pb2 as pb
from bitrill_server._capacity.memory import Budget, Reservation
from bitrill_server._capacity.shares import Shares
from bitrill_server._errors import Refusal, RegistryDown
from bitrill_server._learning import decisions, offers
from bitrill_server._learning.samples import Samples, Trial
from bitrill_server._learning.workshop import Workshop
from bitrill_server._registry.registry import Registry
from bitrill_server._registry.rollouts import ClassState, state_of
from bitrill_server._settings.settings import Settings

_TICK_SECONDS = 0.25
_ENOUGH_MESSAGES, _ENOUGH_BYTES = 200, 512 << 10  # either will do for a candidate
# The first version stays for a whole interval, so its training waits briefly while more messages
# are still arriving.
_QUIET_SECONDS, _LONGEST_FIRST_WAIT = 3, 15
_RETRY_SECONDS = 15
_CLOCK_SKEW_SECONDS = 60
_KEPT_INTERVALS, _KEPT_SECONDS = 6, 3600  # messages are kept for the longer of these
_MOST_CLASSES, _MOST_CLASSES_BY_ONE_CALLER = 1000, 500
_BUDGET_PER_SAMPLE_BYTE = 8


@dataclass
class _Progress:
    """What this replica knows about one class that it is learning."""

    started: float
    started_by: str
    last_offer: float = 0.0
    has_news: bool = False  # messages have arrived since we last found too few
    next_try: float = 0.0
    ready_since: float | None = None  # when it had enough for its first candidate
    judged_until: float = 0.0  # messages up to this time may be in a codebook, or were held out
    # The start of the last candidate's new messages, unless a version was stored since.
    rejected_since: float | None = None
    own_version: int = 0  # the latest that this replica stored
    rejections: int = 0


class Learner:
    def __init__(
        self, settings: Settings, registry: Registry, shares: Shares, budget: Budget
    ) -> None:
        self._settings = settings
        self._interval = settings.learn_interval
        self._registry = registry
        self._shares = shares
        self._classes: dict[str, _Progress] = {}
        self._started_by: Counter[str] = Counter()
        limit = budget.total // _BUDGET_PER_SAMPLE_BYTE
        self._samples = Samples(limit, Reservation(budget.calls), self._interval)

    def learns(self, name: str) -> bool:
        return self._settings.learn is not None and name in self._settings.learn

    def describe(self, name: str, state: ClassState) -> pb.LearningState.ValueType:
        if not self.learns(name):
            return pb.LEARNING_STATE_OFF
        if state.learning_paused:
            return pb.LEARNING_STATE_PAUSED
        return pb.LEARNING_STATE_STAGING if self._settings.learn_stage else pb.LEARNING_STATE_ON

    async def take_offer(
        self, caller: str, request: pb.ReportRequest, response: pb.ReportResponse
    ) -> str:
        """Keep the messages, and set the writer's next allowance in `response`.

        Return the reason why the server wants no messages, or "" if it wants them.
        """
        name = request.name
        if not self.learns(name):
            return f"the server's --learn does not name the class {name}"
        if (coder := offers.coder_of(request)) is None:
            return "the writer's coder uses no codebook, or this server does not have it"
        try:
            state = await self._state(name)
        except RegistryDown as error:
            return str(error)
        if state.learning_paused:
            self.forget(name)
            return f"learning is paused for {name}, since it was rolled back"
        if not self._has_room(name, caller):
            return "the server is learning too many classes already"
        if messages := offers.usable(request.messages):
            self._keep(name, caller, coder, messages)
        progress = self._classes.get(name)
        if state.newest is None and not (progress and progress.rejections):
            offers.ask_for_many(response)
        else:
            offers.ask_for_few(response, self._interval)
        return ""

    def forget(self, name: str) -> None:
        self._samples.forget(name)
        if progress := self._classes.pop(name, None):
            self._started_by -= Counter([progress.started_by])

    async def run(self) -> None:
        """Train one candidate at a time, for as long as the server runs."""
        while self._settings.learn is not None:
            await asyncio.sleep(_TICK_SECONDS)
            self._tidy()
            for name, progress in list(self._classes.items()):
                if progress.has_news and time.time() >= progress.next_try:
                    await self._try(name, progress)

    def _has_room(self, name: str, caller: str) -> bool:
        return name in self._classes or (
            len(self._classes) < _MOST_CLASSES
            and self._started_by[caller] < _MOST_CLASSES_BY_ONE_CALLER
        )

    def _keep(self, name: str, caller: str, coder: str, messages: list[bytes]) -> None:
        now = time.time()
        if name not in self._classes:
            self._classes[name] = _Progress(now, caller)
            self._started_by[caller] += 1
        self._samples.add(name, caller, coder, messages, now)
        self._classes[name].last_offer, self._classes[name].has_news = now, True

    def _tidy(self) -> None:
        """Drop old messages, and those of classes in which a version has been purged.

        Otherwise the next version would contain the purged data again.
        """
        too_old = time.time() - max(_KEPT_INTERVALS * self._interval, _KEPT_SECONDS)
        self._samples.forget_before(too_old)
        for name in [name for name, each in self._classes.items() if each.last_offer < too_old]:
            self.forget(name)
        for entry in self._registry.purged.values():
            progress = self._classes.get(entry.name)
            if progress and progress.started <= _seconds(entry.purged):
                self.forget(entry.name)

    async def _try(self, name: str, progress: _Progress) -> None:
        try:
            state = await self._state(name)
            if state.learning_paused:
                self.forget(name)
            elif trial := self._due_trial(name, progress, state):
                await self._learn(name, progress, state, trial)
        except Exception as error:
            is_known = isinstance(error, Refusal | BitrillError)
            cause = str(error) if is_known else origin_of(error)
            level = logging.WARNING if is_known else logging.ERROR
            log(level, "learning-failed", codebook_class=name, cause=cause)
            progress.next_try = time.time() + min(_RETRY_SECONDS, self._interval)

    def _due_trial(self, name: str, progress: _Progress, state: ClassState) -> Trial | None:
        now = time.time()
        if state.newest:
            created = _seconds(state.newest.created)
            if state.newest.version != progress.own_version and created > progress.judged_until:
                progress.judged_until, progress.rejected_since = created, None
            if now < created + self._interval:
                progress.next_try = created + self._interval
                return None
        if self._has_enough(name, progress.judged_until):
            if state.newest is None:
                progress.ready_since = progress.ready_since or now
                waited_enough = progress.ready_since + min(_LONGEST_FIRST_WAIT, self._interval)
                if now < min(progress.last_offer + _QUIET_SECONDS, waited_enough):
                    return None
            progress.rejected_since = progress.judged_until
            return self._samples.trial(name, progress.judged_until)
        # The data may have changed among the messages that the last candidate was not trained on.
        since, progress.rejected_since = progress.rejected_since, None
        if since is not None and self._has_enough(name, since, times=2):
            return self._samples.trial(name, since, one_in=8)
        progress.has_news = False
        return None

    def _has_enough(self, name: str, since: float, times: int = 1) -> bool:
        count, size = self._samples.count_since(name, since)
        return count >= times * _ENOUGH_MESSAGES or size >= times * _ENOUGH_BYTES

    async def _learn(self, name: str, progress: _Progress, state: ClassState, trial: Trial) -> None:
        began = time.time()
        share = self._shares.join(decisions.LEARNER)
        workshop = Workshop(self._settings, share, name, trial)
        try:
            score = await workshop.score(await self._baselines(name, state))
            decision = decisions.Decision(self._settings, self._registry.store, name, state, score)
            is_wanted = await self._registry.query(decision.judge)
            winner = await workshop.train_on_everything() if is_wanted else None
            self._tidy()
            if self._classes.get(name) is not progress:
                return  # a purge or a pause has dropped these messages
            event = await self._registry.change_class(name, partial(decision.store, winner=winner))
        finally:
            workshop.close()
            self._shares.leave(share)
        progress.judged_until = began
        if event.version:
            progress.own_version, progress.rejected_since = event.version, None
        wait = self._interval if state.newest else _RETRY_SECONDS << min(progress.rejections, 16)
        progress.next_try = began + min(wait, self._interval)
        progress.rejections += not event.version
        action = pb.ClassAction.Name(event.action).removeprefix("CLASS_ACTION_").lower()
        fields = {"action": action, "version": event.version or None, "reason": event.reason}
        log(logging.INFO, "candidate", codebook_class=name, **fields)

    async def _baselines(self, name: str, state: ClassState) -> dict[int, Codebook]:
        """Return the codebooks that a candidate must beat, by version.

        With --learn-stage, they include the version that awaits promotion. Otherwise every interval
        would add another staged version.
        """
        if state.current:
            books = {state.current.version: await self._registry.codebook(state.current)}
        else:
            index = naming.BUILTIN_CLASSES.index(name if name in naming.BUILTIN_CLASSES else "all")
            books = {naming.BUILTIN_VERSION: builtin_at(index)}
        if self._settings.learn_stage and state.newest and state.newest.staged:
            books[state.newest.version] = await self._registry.codebook(state.newest)
        return books

    async def _state(self, name: str) -> ClassState:
        if not self._registry.is_up:
            raise RegistryDown("an earlier query failed")
        return await self._registry.query(partial(state_of, name=name))


def _seconds(microseconds: int | None) -> float:
    """Convert to seconds. A time in the future, as from an import, must not stop learning."""
    seconds = (microseconds or 0) / 1e6
    return seconds if seconds < time.time() + _CLOCK_SKEW_SECONDS else 0.0
