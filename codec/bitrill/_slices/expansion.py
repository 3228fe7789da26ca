"""Expands a stream's chunks in slices.

The size of the input says little about the work: a few bytes can hold a block of 64 KiB, or a
header that asks for a large model. So the expander pauses at each header until the frame has been
admitted, and the estimate also remembers what the latest slices really took.
"""

from collections import deque
from itertools import islice
from time import perf_counter, thread_time
from typing import NamedTuple

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.priming import PrimedModel
from bitrill._coders.common.options import Value
from bitrill._coders.table import Coder, coder_named
from bitrill._errors import BitrillError
from bitrill._frames.keys import CodebookKey
from bitrill._frames.pieces import MAX_BLOCK, Header
from bitrill._frames.scanner import UNIX_Z_MAGIC
from bitrill._slices.work import (
    MOST_IN_A_BATCH,
    SECONDS_PER_MESSAGE,
    SLICE_OUTPUT,
    USUAL_RATIO,
    Cost,
    Slice,
    model_for,
    opening_seconds,
    pace,
    size_until,
)
from bitrill._streams.expander import Expander

_SECONDS_PER_PIECE = 3e-6  # of a frame, found by the scanner. One may be a single byte.
_LONGEST_MESSAGE = 4096  # longer chunks gain nothing from a batch


class Opening(NamedTuple):
    """What the data asks for next."""

    coder: Coder
    options: dict[str, Value]
    codebook_key: CodebookKey | None
    memory: int


class _Paused(Exception):
    """Leaves the expander, which loses nothing, at a header."""


class _Gate:
    """The expander's two hooks. Each pauses it, unless the frame has been admitted."""

    def __init__(self) -> None:
        self.codebook: Codebook | None = None
        self.is_open = False

    def find(self, _prefix: str, /) -> Codebook | None:
        if not self.is_open:
            raise _Paused
        return self.codebook

    def on_frame(self, _header: Header, _codebook: Codebook | None) -> None:
        if not self.is_open:
            raise _Paused
        self.is_open = False


class Expansion:
    """Each chunk gives one output, perhaps in parts. `add` chunks only while it `is_idle`.

    While there is an `opening`, call `admit` before the next slice.
    """

    def __init__(self, max_output: int | None) -> None:
        self.opening: Opening | None = None
        self.taken = 0
        self._gate = gate = _Gate()
        self._expander = Expander(
            codebooks=gate, max_output=max_output, max_memory=None, on_frame=gate.on_frame
        )
        self._admitted: Opening | None = None  # until a slice has opened it
        self._pace = 1e-9
        self._recent_seconds = 0.0
        self._waiting: deque[bytes] = deque()
        self._fed = 0  # of the first that waits
        self._end = self._longest = 0
        self._batch_size = MOST_IN_A_BATCH

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    @property
    def frame_start(self) -> tuple[int, int]:
        """The input and output offsets of the latest frame: a replay can start there."""
        return self._expander.frame_start

    def add(self, chunks: list[bytes]) -> None:
        if not self._end and next(filter(None, chunks), b"")[:1] == UNIX_Z_MAGIC[:1]:
            from bitrill._coders.lzw.unix_z import ZReader

            self.opening = Opening(coder_named("lzw"), {}, None, ZReader.footprint())
        self._waiting.extend(chunks)
        self._end += sum(map(len, chunks))
        self._longest = max(map(len, chunks), default=0)

    def admit(self, codebook: Codebook | None) -> None:
        assert self.opening is not None
        self._admitted, self.opening = self.opening, None
        self._gate.codebook, self._gate.is_open = codebook, True
        self._pace = pace(self._admitted.coder)

    def end_input(self) -> bytes:
        """The little output, if any, that only waited for more input."""
        self._expander.end_input()
        return b"" if self._expander.needs_input else self._expander.expand(b"")

    def finish(self) -> None:
        """Raises if the input ended too soon."""
        self._expander.finish()

    def model(self) -> PrimedModel | None:
        frame = self._admitted
        return frame and model_for(frame.coder, frame.options, self._gate.codebook)

    def cost(self) -> Cost:
        usual = (self._end - self.taken) * USUAL_RATIO * self._pace
        likely = max(usual + len(self._waiting) * SECONDS_PER_MESSAGE, self._recent_seconds)
        step = MAX_BLOCK * self._pace + min(self._longest, MAX_BLOCK) * _SECONDS_PER_PIECE
        return Cost(likely + self._opening_seconds(), step)

    def run(self, deadline: float, /) -> Slice:
        started = thread_time() + self._opening_seconds()
        self._admitted = None
        done = self._expand(deadline)
        self._recent_seconds = max(thread_time() - started, self._recent_seconds / 2)
        return done

    def _opening_seconds(self) -> float:
        return opening_seconds(self._admitted.memory) if self._admitted else 0.0

    def _expand(self, deadline: float) -> Slice:
        waiting, expander = self._waiting, self._expander
        outputs: list[bytes] = []
        parts: list[bytes] = []
        given = 0
        try:
            while waiting:
                size = size_until(deadline, self._pace)
                if messages := self._expand_messages(size):
                    outputs += messages
                    given += sum(map(len, messages))
                else:
                    # The expander decodes just past the limit, so the least is one full block.
                    parts.append(expander.expand(self._next_piece(), max(size, MAX_BLOCK - 1)))
                    given += len(parts[-1])
                    if self._fed == len(waiting[0]) and expander.needs_input:
                        waiting.popleft()
                        self._fed = 0
                        outputs.append(b"".join(parts))
                        parts.clear()
                if given >= SLICE_OUTPUT or perf_counter() > deadline:
                    break
        except _Paused:
            header = expander.scanner.header
            assert header is not None
            coder, options = header.coder, header.options
            self.opening = Opening(coder, options, header.codebook_key, coder.memory(options))
        except BitrillError:
            # What came before the damage is delivered first. The expander will raise this again.
            if not given and not outputs:
                raise
        continues = any(parts)
        if continues:
            outputs.append(b"".join(parts))
        return Slice(outputs, continues)

    def _expand_messages(self, size: int) -> list[bytes]:
        waiting = self._waiting
        if self._fed or len(waiting) < 2 or len(waiting[0]) > _LONGEST_MESSAGE:
            return []
        chunks = list(islice(waiting, self._batch_size))
        outputs = self._expander.expand_lone_blocks(chunks, size)
        # Chunks that are not lone blocks must not each pay for offering a whole batch.
        self._batch_size = min(2 * len(outputs) + self._batch_size // 2 + 1, MOST_IN_A_BATCH)
        for _ in outputs:
            waiting.popleft()
        self.taken += sum(map(len, chunks[: len(outputs)]))
        return outputs

    def _next_piece(self) -> bytes | memoryview:
        """A large chunk is fed in pieces, as each of its bytes may be a step for the scanner."""
        if not self._expander.needs_input:
            return b""
        chunk, start = self._waiting[0], self._fed
        self._fed = min(start + MAX_BLOCK, len(chunk))
        self.taken += self._fed - start
        self._expander.live = self._fed == len(chunk)  # our own cuts are not the writer's pauses
        return chunk if len(chunk) <= MAX_BLOCK else memoryview(chunk)[start : self._fed]
