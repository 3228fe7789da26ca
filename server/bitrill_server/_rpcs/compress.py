"""The Compress RPC."""

from typing import TypeVar

from bitrill import Codebook, OptionError
from bitrill._engine import DEFAULT_CODER, Coder, coder_named, slices
from bitrill_proto._transport import MAX_PAYLOAD_SIZE, MIN_FRAME_SIZE
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_server._access.tokens import READ
from bitrill_server._calls.call import Call
from bitrill_server._registry.entries import Entry, builtin_entries
from bitrill_server._rpcs.classes import add_usage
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
    stream = _Stream(call, start, coder, await call.use_codebooks(entries))

    await call.write(stream.response())
    while await call.feed(stream.add):
        while not stream.work.is_idle:
            await stream.answer()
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
        books: list[Codebook],
    ) -> None:
        if 0 < start.frame_size < MIN_FRAME_SIZE:
            raise OptionError(f"frame_size must be 0 or at least {MIN_FRAME_SIZE}")
        self._call = call
        self._coder = coder
        self._unreported = bool(books)  # the client has yet to hear which codebook is in use
        self._uncounted_chunks = 0
        self._meter = call.meter("compress", coder, call.codebook)
        self.work = slices.Compression(
            coder,
            start.options,
            books,
            check=_word_for(start.check, _CHECKS, "check"),
            format=_word_for(start.format, _FORMATS, "format"),
            frame_size=start.frame_size or None,
            flushes=not start.bulk,
            longest_output=MAX_PAYLOAD_SIZE,
        )
        call.memory.hold_model(self.work.memory, f"this {coder.name} stream")

    def add(self, chunks: list[bytes]) -> None:
        self._uncounted_chunks += len(chunks)
        self.work.add(chunks)

    async def answer(self) -> None:
        self._note_choice()
        outputs, continues = await self._call.code(self.work)
        self._count(outputs)
        if outputs:
            response = self.response()
            response.last_output_continues = continues
            if self.work.has_frames:
                response.resume.input_offset = self.work.taken
                response.resume.end_marker = self.work.closing_marker()
            await self._call.write_outputs(outputs, response)

    async def finish(self) -> None:
        call, work = self._call, self.work
        work.end_input()
        last_block = [] if work.is_idle else (await call.code(work)).outputs
        outputs = [b"".join([*last_block, work.finish()])]
        self._note_choice()
        self._count(outputs)
        response = self.response()
        response.totals.input_size, response.totals.output_size = call.input_size, call.output_size
        await call.write_outputs(outputs, response)

    def response(self) -> pb.CompressResponse:
        response = pb.CompressResponse()
        if self._unreported and (entry := self._call.codebook) is not None:
            response.codebook.CopyFrom(entry.to_message())
            self._unreported = False
        return response

    def _note_choice(self) -> None:
        call = self._call
        if call.codebook is None and (book := self.work.codebook) is not None:
            entry = next(each for each in call.codebooks if each.id == book.id)
            call.keep_only(entry)
            self._meter = call.meter("compress", self._coder, entry)

    def _count(self, outputs: list[bytes]) -> None:
        call = self._call
        taken, given = self.work.taken - call.input_size, sum(map(len, outputs))
        call.count(self._meter, taken, given)
        if call.codebook is not None:
            add_usage(call, self._uncounted_chunks, taken, given)
            self._uncounted_chunks = 0
