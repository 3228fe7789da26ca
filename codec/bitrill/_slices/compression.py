"""Compresses a stream's chunks in slices."""

import sys
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import accumulate
from time import perf_counter
from typing import Any, cast

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import cheapest
from bitrill._codebooks.priming import PrimedModel
from bitrill._coders.common.histogram import count_bytes
from bitrill._coders.table import Coder
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._slices.work import (
    MOST_IN_A_BATCH,
    SECONDS_PER_MESSAGE,
    Cost,
    Slice,
    model_for,
    opening_seconds,
    pace,
    size_until,
)
from bitrill._streams.compressor import (
    CONTINUE,
    FLUSH_BLOCK,
    Compressor,
    compress_messages,
    resume_point,
)

_MOST_OUTPUT = 1 << 20  # a slice ends once it has made this much
_MOST_FRAMING = 64  # that can come with one block


class Compression:
    """If it `flushes`, each chunk gives one output, split only if it would pass `longest_output`.

    Otherwise outputs come as blocks fill. `add` chunks only while it `is_idle`.
    """

    def __init__(
        self,
        coder: Coder,
        options: Mapping[str, object],
        codebooks: Sequence[Codebook],
        *,
        check: str,
        format: str,
        frame_size: int | None,
        flushes: bool,
        longest_output: int,
    ) -> None:
        self._coder = coder
        self._options = coder.settle(options)
        self._rivals = codebooks if len(codebooks) > 1 else ()  # until the first block chooses
        form = {"check": check, "format": format, "frame_size": frame_size}
        self._settings: dict[str, Any] = form | self._options
        self._compressor = Compressor(coder.name, codebook=codebooks or None, **self._settings)
        self.memory = coder.memory(self._options)
        self.has_frames = format == "rill"
        self.taken = 0  # the input that has been coded
        self._flushes = flushes and self.has_frames
        self._frame_size = frame_size or sys.maxsize
        self._frame_room = 0  # the input that can be coded before a model must be opened
        self._longest_output = longest_output
        self._pace = pace(coder)

        self._blocks: Sequence[bytes | memoryview] = ()  # only a whole block is not bytes
        self._starts = [0]  # where each block starts in the input, and where the last ends
        self._next = 0
        self._unfinished: set[int] = set()  # the blocks whose chunk goes on in the next
        self._parts: list[bytes] = []  # of the output of such a chunk
        self._held = bytearray()  # waits for its block to fill

    @property
    def codebook(self) -> Codebook | None:
        return self._compressor.codebook

    @property
    def is_idle(self) -> bool:
        return not self._blocks

    def closing_marker(self) -> bytes:
        """What would close the output so far, so that a new stream may go on from `taken`."""
        return resume_point(self._compressor)[1]

    def add(self, chunks: list[bytes]) -> None:
        if not self._flushes:
            self._queue(self._fill_blocks(chunks))
        elif max(map(len, chunks), default=0) > MAX_BLOCK:
            self._queue(self._cut_long_chunks(chunks))
        else:
            self._queue(chunks)

    def end_input(self) -> None:
        """Once it is idle again, `finish` gives the last output."""
        self._queue([bytes(self._held)] if self._held else [])

    def finish(self) -> bytes:
        return self._compressor.flush()

    def model(self) -> PrimedModel | None:
        if self._frame_room > 0 or self._starts[-1] == self.taken:
            return None
        return model_for(self._coder, self._options, self.codebook)

    def cost(self) -> Cost:
        coding = (self._starts[-1] - self.taken) * self._pace
        opening = 0.0 if self._frame_room > 0 else opening_seconds(self.memory)
        return Cost(coding + opening + (len(self._blocks) - self._next) * SECONDS_PER_MESSAGE)

    def run(self, deadline: float, /) -> Slice:
        outputs: list[bytes] = []
        given = 0
        while True:
            if self._parts or self._next in self._unfinished:
                if outputs:
                    break  # `taken` must not cover a part that is not among the outputs
                if done := self._write_part():
                    return done
            else:
                written = self._write(size_until(deadline, self._pace))
                outputs += written if self._flushes else filter(None, written)
                given += sum(map(len, written))
            if self.is_idle or self._frame_room <= 0:
                break
            if given >= _MOST_OUTPUT or perf_counter() > deadline:
                break
        return Slice(outputs)

    def _write(self, size: int) -> list[bytes]:
        """Code one block, or several short ones of up to `size` bytes in all."""
        first, starts = self._next, self._starts
        reach = self.taken + min(size, self._frame_room, MAX_BLOCK - 1)
        end = min(bisect_right(starts, reach) - 1, first + MOST_IN_A_BATCH)
        if end > first + 1:
            messages = cast("list[bytes]", self._blocks[first:end])
            outputs = compress_messages(self._compressor, messages)
        else:
            end, mode = first + 1, FLUSH_BLOCK if self.has_frames else CONTINUE
            outputs = [self._compressor.compress(self._blocks[first], mode)]
        if self._frame_room <= 0 and starts[end] > self.taken:
            self._frame_room = self._frame_size
        self._frame_room -= starts[end] - self.taken
        self._next, self.taken = end, starts[end]
        if end == len(self._blocks):
            self._unfinished.clear()
            self._queue(())
        return outputs

    def _write_part(self) -> Slice | None:
        continues = self._next in self._unfinished
        self._parts += self._write(0)
        if continues:
            with_the_next = sum(map(len, self._parts)) + len(self._blocks[self._next])
            if with_the_next + _MOST_FRAMING <= self._longest_output:
                return None
        parts, self._parts = self._parts, []
        return Slice([b"".join(parts)], continues)

    def _queue(self, blocks: Sequence[bytes | memoryview]) -> None:
        self._blocks, self._next = blocks, 0
        self._starts = list(accumulate(map(len, blocks), initial=self.taken))
        if self._rivals and (first := next(filter(None, blocks), None)):
            chosen, self._rivals = cheapest(self._rivals, count_bytes(first)), ()
            self._compressor = Compressor(self._coder.name, codebook=chosen, **self._settings)

    def _cut_long_chunks(self, chunks: list[bytes]) -> list[bytes | memoryview]:
        blocks: list[bytes | memoryview] = []
        for chunk in chunks:
            last = max(len(chunk) - 1, 0) // MAX_BLOCK * MAX_BLOCK
            for start in range(0, last, MAX_BLOCK):
                self._unfinished.add(len(blocks))
                blocks.append(memoryview(chunk)[start : start + MAX_BLOCK])
            blocks.append(chunk[last:])
        return blocks

    def _fill_blocks(self, chunks: list[bytes]) -> list[bytes | memoryview]:
        blocks: list[bytes | memoryview] = []
        held = self._held
        for chunk in chunks:
            rest = memoryview(chunk)
            if held:
                room = MAX_BLOCK - len(held)
                held += rest[:room]
                if len(held) < MAX_BLOCK:
                    continue
                blocks.append(bytes(held))
                rest = rest[room:]
            whole = len(rest) - len(rest) % MAX_BLOCK
            blocks += (rest[start : start + MAX_BLOCK] for start in range(0, whole, MAX_BLOCK))
            held[:] = rest[whole:]
        return blocks
