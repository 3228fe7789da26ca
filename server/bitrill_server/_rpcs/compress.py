"""The Compress RPC."""

from collections import deque
from time import perf_counter
from typing import TypeVar

from bitrill._codebooks.codebook import Codebook
from bitrill._coders.table import DEFAULT_CODER, Coder, coder_named
from bitrill._errors import OptionError
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._frames.varint import decode_varint
from bitrill._streams.compressor import CONTINUE, FLUSH_BLOCK, Compressor, resume_point
from bitrill_proto._transport import MIN_FRAME_SIZE
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_server._access.tokens import READ
from bitrill_server._calls.call import RESPONSE_SIZE, Call
from bitrill_server._capacity.workers import SECONDS_PER_CHUNK, opening_seconds
from bitrill_server._registry.entries import Entry, builtin_entries
from bitrill_server._rpcs.selection import is_auto, is_unset, select

Number = TypeVar("Number", bound=int)

_CHECKS = {
    pb.CHECK_UNSPECIFIED: "checkpoint",
    pb.CHECK_CHECKPOINT: "checkpoint",
    pb.CHECK_BLOCK: "block",
}
_FORMATS = {pb.FORMAT_UNSPECIFIED: "rill", pb.FORMAT_RILL: "rill", pb.FORMAT_Z: "Z"}


async def compress(call: Call[pb.CompressRequest]) -> None:
    start = (await call.start()).start
    usual = "lzw" if start.format == pb.FORMAT_Z else DEFAULT_CODER
    coder = coder_named(start.coder.strip() or usual)
    entries = await _candidates(call, start, coder)
    books = dict(zip(await call.use_codebooks(entries), entries, strict=True))
    stream = _Stream(call, start, coder, books, await call.resources.workers.pace(coder))

    await call.write(stream.response([]))
    while (chunks := await call.chunks()) is not None:
        await stream.answer(chunks)
    await stream.finish()


async def _candidates(
    call: Call[pb.CompressRequest], start: pb.CompressStart, coder: Coder
) -> list[Entry]:
    if is_unset(start.codebook):
        return list(builtin_entries()) if coder.primed_by == "table" else []
    if is_auto(start.codebook):
        registry = call.resources.registry
        stored = await registry.auto_candidates(with_samples=READ in call.caller.scopes)
        return [*stored, *builtin_entries()]
    return [await select(call, start.codebook, allow_retired=start.resumed)]


def _word_for(number: Number, words: dict[Number, str], field: str) -> str:
    if number not in words:
        raise OptionError(f"unknown {field} {number}: a newer server may have it")
    return words[number]


class _Stream:
    def __init__(
        self,
        call: Call[pb.CompressRequest],
        start: pb.CompressStart,
        coder: Coder,
        books: dict[Codebook, Entry],
        pace: float,
    ) -> None:
        if 0 < start.frame_size < MIN_FRAME_SIZE:
            raise OptionError(f"frame_size must be 0 or at least {MIN_FRAME_SIZE}")
        self._call = call
        self._coder = coder
        self._options = coder.settle(start.options)
        self._books = books
        self._pace = pace
        self._meter = call.meter("compress", coder, None)
        call.memory.hold_model(coder.memory(self._options), f"this {coder.name} stream")
        self._compressor = Compressor(
            coder.name,
            codebook=list(books) or None,
            check=_word_for(start.check, _CHECKS, "check"),
            format=_word_for(start.format, _FORMATS, "format"),
            frame_size=start.frame_size or None,
            **self._options,
        )
        self._has_frames = start.format != pb.FORMAT_Z
        self._flushes = self._has_frames and not start.bulk
        self._frame_size = start.frame_size or 1 << 62
        self._unreported = bool(books)  # the client has yet to hear which codebook is in use

        self._waiting: deque[bytes | memoryview] = deque()
        self._parts: list[bytes] = []  # of the output of a chunk that is longer than a block
        self._held = 0  # input inside the compressor that is in no output yet
        self._frame_room = 0  # input that can be coded before a model must be opened

    async def answer(self, chunks: list[bytes]) -> None:
        call, waiting = self._call, self._waiting
        waiting.extend(chunks)
        size = sum(map(len, chunks))
        while waiting:
            estimate = self._estimate(size) + len(waiting) * SECONDS_PER_CHUNK
            (outputs, taken), seconds = await call.resources.workers.run(estimate, self._slice)
            size -= taken
            response = self.response(outputs)
            call.count(self._meter, taken, sum(map(len, outputs)), seconds)
            if self._has_frames:
                self._note_place(response.resume)
            if outputs:
                await call.write(response)

    async def finish(self) -> None:
        call = self._call
        output, seconds = await call.resources.workers.run(
            self._estimate(0), lambda _: self._compressor.flush()
        )
        response = self.response([output])
        call.count(self._meter, 0, len(output), seconds)
        response.totals.input_size, response.totals.output_size = call.input_size, call.output_size
        await call.write(response)

    def response(self, outputs: list[bytes]) -> pb.CompressResponse:
        response = pb.CompressResponse(outputs=outputs)
        book = self._compressor.codebook if self._unreported else None
        if book is not None:
            self._meter = self._call.meter("compress", self._coder, self._books[book])
            response.codebook.CopyFrom(self._books[book].to_message())
            # A response without outputs is sent only as the answer to the start.
            self._unreported = not outputs and len(self._books) > 1
        return response

    def _estimate(self, size: int) -> float:
        size += self._held
        if size < self._frame_room:
            return size * self._pace
        chosen = self._compressor.codebook
        books = self._books if chosen is None else [chosen]
        return size * self._pace + opening_seconds(self._coder, self._options, books, self._pace)

    def _note_place(self, resume: pb.CompressResume) -> None:
        self._held, end_marker = resume_point(self._compressor)
        resume.input_offset = self._call.input_size - self._held
        resume.end_marker = end_marker
        if end_marker:
            frame_length, _ = decode_varint(end_marker, 1)
            self._frame_room = self._frame_size - frame_length

    def _slice(self, deadline: float) -> tuple[list[bytes], int]:
        """Code waiting chunks. Return whole outputs, and how much input was taken."""
        waiting, parts, compress = self._waiting, self._parts, self._compressor.compress
        flushes = self._flushes
        outputs: list[bytes] = []
        taken = given = 0
        while waiting:
            chunk = waiting.popleft()
            is_whole = len(chunk) <= MAX_BLOCK
            if not is_whole:
                if flushes and outputs:
                    # A response's resume point must not cover a part that is not in it.
                    waiting.appendleft(chunk)
                    break
                waiting.appendleft(memoryview(chunk)[MAX_BLOCK:])
                chunk = memoryview(chunk)[:MAX_BLOCK]
            output = compress(chunk, FLUSH_BLOCK if flushes else CONTINUE)
            taken += len(chunk)
            if flushes and not is_whole:
                parts.append(output)
            elif parts:
                outputs.append(b"".join((*parts, output)))
                parts.clear()
                break
            elif output or flushes:
                outputs.append(output)
                given += len(output)
            if given >= RESPONSE_SIZE or perf_counter() > deadline:
                break
        return outputs, taken
