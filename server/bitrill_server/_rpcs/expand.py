"""The Expand RPC.

The size of the input says little about the work: a few bytes can hold a block of 64 KiB, or a
header that asks for a large model. So the expander pauses at each header until the frame has been
admitted, and a stream's estimate also remembers what its latest slices really took.
"""

from collections import deque
from time import perf_counter
from typing import NamedTuple

from bitrill._codebooks.codebook import Codebook
from bitrill._coders.lzw.unix_z import ZReader
from bitrill._coders.table import coder_named
from bitrill._errors import BitrillError, LimitError
from bitrill._frames.pieces import MAX_BLOCK, Header
from bitrill._frames.scanner import UNIX_Z_MAGIC
from bitrill._streams.expander import Expander
from bitrill._text import format_size
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_server._calls.call import RESPONSE_SIZE, Call
from bitrill_server._capacity.workers import (
    LIGHT_SECONDS,
    SECONDS_PER_CHUNK,
    USUAL_RATIO,
    opening_seconds,
)
from bitrill_server._errors import over_limit
from bitrill_server._telemetry.metrics import Meter

_MOST_INLINE_INPUT = 2048  # it may be nothing but blocks of one byte
_OUTPUT_MEMORY = 3 * RESPONSE_SIZE


async def expand(call: Call[pb.ExpandRequest]) -> None:
    start = (await call.start()).start
    asked = start.max_output if start.HasField("max_output") else None
    allowed = call.settings.max_stream_output
    is_ours = allowed is not None and (asked is None or allowed < asked)
    pace = await call.resources.workers.pace(coder_named("lzw"))
    stream = _Stream(call, allowed if is_ours else asked, pace)

    await call.write(pb.ExpandResponse())
    try:
        while (chunks := await call.chunks()) is not None:
            await stream.answer(chunks)
    except LimitError:
        if allowed is None or not is_ours:
            raise
        problem = f"the stream expands to more than {format_size(allowed)}"
        raise over_limit("max-stream-output", problem) from None
    await stream.finish()


class _Paused(Exception):
    """Leaves the expander, which loses nothing, for work that only the event loop can do."""

    def __init__(self, need: Header | str) -> None:
        self.need = need  # a frame to admit, or the prefix of a codebook to fetch


class _Slice(NamedTuple):
    outputs: list[bytes]
    continues: bool
    need: Header | str | None


class _Gate:
    """The expander's two hooks. Each pauses it, unless the event loop has prepared the way."""

    def __init__(self) -> None:
        self.book: Codebook | None = None
        self.is_open = False

    def find(self, prefix: str, /) -> Codebook:
        if self.book is None or not self.book.id.startswith(prefix):
            raise _Paused(prefix)
        return self.book

    def on_frame(self, header: Header, _book: Codebook | None) -> None:
        if not self.is_open:
            raise _Paused(header)
        self.is_open = False


class _Stream:
    def __init__(self, call: Call[pb.ExpandRequest], max_output: int | None, pace: float) -> None:
        self._call = call
        self._gate = gate = _Gate()
        self._expander = Expander(
            codebooks=gate, max_output=max_output, max_memory=None, on_frame=gate.on_frame
        )
        self._meter: Meter | None = None
        self._pace = pace
        self._recent_seconds = 0.0
        self._resume = (0, 0)

        self._waiting: deque[bytes | memoryview] = deque()  # the first may be partly fed
        self._fed = 0
        self._uncounted_seconds = 0.0

    async def answer(self, chunks: list[bytes]) -> None:
        call, waiting = self._call, self._waiting
        if not self._fed and next(filter(None, chunks), b"")[:1] == UNIX_Z_MAGIC[:1]:
            # A .Z file has no frame header for the expander to pause at.
            call.memory.hold_model(ZReader.footprint(), "this .Z stream")
            self._meter = call.meter("expand", coder_named("lzw"), None)
        waiting.extend(chunks)
        end = self._fed + sum(map(len, chunks))
        inline = end - self._fed <= _MOST_INLINE_INPUT and MAX_BLOCK * self._pace <= LIGHT_SECONDS
        opening = 0.0
        while waiting:
            usual = (end - self._fed) * USUAL_RATIO * self._pace + len(waiting) * SECONDS_PER_CHUNK
            estimate = max(usual, self._recent_seconds) + opening
            done, seconds = await call.resources.workers.run(estimate, self._slice, inline=inline)
            inline = False
            self._recent_seconds = max(seconds - opening, self._recent_seconds / 2)
            self._uncounted_seconds += seconds
            if done.outputs:
                await self._send(done)
            opening = 0.0 if done.need is None else await self._provide(done.need)

    async def finish(self) -> None:
        self._expander.finish()
        totals = pb.Totals(input_size=self._fed, output_size=self._call.output_size)
        await self._call.write(pb.ExpandResponse(totals=totals))

    async def _provide(self, need: Header | str) -> float:
        """Return what opening the frame will cost."""
        call, gate = self._call, self._gate
        key = need if isinstance(need, str) else need.codebook_key
        entry = None if key is None else await call.resources.registry.entry_of_data(key)
        books = await call.use_codebooks([entry] if entry else [])
        gate.book = books[0] if books else None
        if isinstance(need, str):
            return 0.0
        coder, options = need.coder, need.options
        self._meter = call.meter("expand", coder, entry)
        call.memory.hold_model(coder.memory(options), f"this {coder.name} stream")
        self._pace = await call.resources.workers.pace(coder)
        gate.is_open = True
        return opening_seconds(coder, options, books, self._pace)

    async def _send(self, done: _Slice) -> None:
        call = self._call
        given = sum(map(len, done.outputs))
        if given > MAX_BLOCK and call.memory.messages < _OUTPUT_MEMORY:
            call.memory.hold_messages(_OUTPUT_MEMORY)
        if self._meter is not None:
            call.count(self._meter, self._fed - call.input_size, given, self._uncounted_seconds)
            self._uncounted_seconds = 0.0
        response = pb.ExpandResponse(outputs=done.outputs, last_output_continues=done.continues)
        frame_start = self._expander.frame_start
        if frame_start != self._resume and frame_start[1] <= call.output_size:
            response.resume.input_offset, response.resume.output_offset = self._resume = frame_start
        await call.write(response)

    def _slice(self, deadline: float) -> _Slice:
        waiting, expander = self._waiting, self._expander
        # The expander decodes just past this length, so the least is exactly one full block.
        step = min(max(int((deadline - perf_counter()) / self._pace), MAX_BLOCK - 1), RESPONSE_SIZE)
        outputs: list[bytes] = []
        parts: list[bytes] = []
        given = 0
        need = None
        try:
            while waiting:
                piece: bytes | memoryview = b""
                if expander.needs_input:
                    piece, waiting[0] = waiting[0], b""
                    if len(piece) > MAX_BLOCK:
                        whole = memoryview(piece)
                        piece, waiting[0] = whole[:MAX_BLOCK], whole[MAX_BLOCK:]
                    self._fed += len(piece)
                parts.append(expander.expand(piece, step))
                given += len(parts[-1])
                if not waiting[0] and expander.needs_input:
                    waiting.popleft()
                    outputs.append(b"".join(parts))
                    parts.clear()
                if given >= RESPONSE_SIZE or perf_counter() > deadline:
                    break
        except _Paused as pause:
            need = pause.need
        except BitrillError:
            # What came before the damage is sent first. The expander will raise this again.
            if not given and not outputs:
                raise
        continues = any(parts)
        if continues:
            outputs.append(b"".join(parts))
        return _Slice(outputs, continues, need)
