"""The Expand RPC."""

from bitrill import LimitError
from bitrill._engine import format_size, slices
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_server._calls.call import Call
from bitrill_server._errors import over_limit
from bitrill_server._telemetry.metrics import Meter


async def expand(call: Call[pb.ExpandRequest]) -> None:
    start = (await call.start()).start
    asked = start.max_output if start.HasField("max_output") else None
    allowed = call.settings.max_stream_output
    is_ours = allowed is not None and (asked is None or allowed < asked)
    work = slices.Expansion(allowed if is_ours else asked)
    stream = _Stream(call, work)

    await call.write(pb.ExpandResponse())
    try:
        while await call.feed(work.add):
            while not work.is_idle:
                await stream.answer()
        if rest := work.end_input():
            await stream.send([rest], continues=True)  # it answers no chunk
    except LimitError:
        if allowed is None or not is_ours:
            raise
        problem = f"the stream expands to more than {format_size(allowed)}"
        raise over_limit("max-stream-output", problem) from None
    work.finish()
    totals = pb.Totals(input_size=work.taken, output_size=call.output_size)
    await call.write(pb.ExpandResponse(totals=totals))


class _Stream:
    def __init__(self, call: Call[pb.ExpandRequest], work: slices.Expansion) -> None:
        self._call = call
        self._work = work
        self._meter: Meter | None = None
        self._resume = (0, 0)

    async def answer(self) -> None:
        call, work = self._call, self._work
        if work.opening:
            await self._admit(work.opening)
        outputs, continues = await call.code(work)
        if outputs:
            await self.send(outputs, continues)

    async def send(self, outputs: list[bytes], continues: bool) -> None:
        call, work = self._call, self._work
        given = sum(map(len, outputs))
        call.hold_output(given)
        if self._meter is not None:
            call.count(self._meter, work.taken - call.input_size, given)
        response = pb.ExpandResponse(last_output_continues=continues)
        frame_start = work.frame_start
        if frame_start != self._resume and frame_start[1] <= call.output_size:
            response.resume.input_offset, response.resume.output_offset = self._resume = frame_start
        await call.write_outputs(outputs, response)

    async def _admit(self, frame: slices.Opening) -> None:
        call, key = self._call, frame.codebook_key
        entry = None if key is None else await call.resources.registry.entry_of_data(key)
        books = await call.use_codebooks([entry] if entry else [])
        self._meter = call.meter("expand", frame.coder, entry)
        call.memory.hold_model(frame.memory, f"this {frame.coder.name} stream")
        self._work.admit(books[0] if books else None)
