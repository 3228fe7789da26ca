"""The CompressRecords and ExpandRecords RPCs."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any

from bitrill._codebooks.codebook import Codebook
from bitrill._coders.table import DEFAULT_CODER, Coder, coder_named
from bitrill._errors import BitrillError, LimitError, OptionError
from bitrill._frames.keys import CodebookKey
from bitrill._streams.records import RecordCodec, read_tag
from bitrill._text import format_size
from bitrill_proto._reasons import error_message, status_of
from bitrill_proto._transport import MAX_MESSAGE_SIZE
from bitrill_proto.v1 import common_pb2
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_server._calls.call import Call
from bitrill_server._capacity.workers import SECONDS_PER_CHUNK, USUAL_RATIO, opening_seconds
from bitrill_server._errors import Refusal, describe, over_limit
from bitrill_server._registry.entries import Entry
from bitrill_server._rpcs.selection import is_auto, is_unset, select

_FULL = error_message(common_pb2.ERROR_REASON_RESPONSE_FULL, "the response is full")
_RESULT_FRAMING = 10  # two tags and two lengths at the most
_FULL_SIZE = _FULL.ByteSize() + 4
# These would strike every record alike, and the remedy is to send the call again.
_FAIL_THE_CALL = (common_pb2.ERROR_REASON_BUSY, common_pb2.ERROR_REASON_UNAVAILABLE)


async def compress_records(call: Call[pb.CompressRecordsRequest]) -> None:
    request = await call.request()
    form = request.format
    batch = _Batch(call, "compress", call.batch(request.messages))
    coder, entry = await _model_of(call, form, allow_retired=False)
    book = await batch.admit(coder, entry)
    codec = RecordCodec(book, coder.name, tagged=not form.bare, checksum=form.checksum)

    def compress(message: bytes) -> bytes:
        if len(message) > call.settings.max_record_size:
            raise _too_large(call)
        return codec.compress(message)

    await batch.code(range(len(batch.items)), compress, coder, entry, book)
    await call.write(
        pb.CompressRecordsResponse(results=batch.results(), codebook=entry.to_message())
    )


async def expand_records(call: Call[pb.ExpandRecordsRequest]) -> None:
    request = await call.request()
    form = request.format
    batch = _Batch(call, "expand", call.batch(request.records))
    allowed = call.settings.max_record_size
    limit = min(allowed, request.max_output) if request.HasField("max_output") else allowed

    async def expand_group(indexes: Iterable[int], coder: Coder, entry: Entry | None) -> None:
        book = await batch.admit(coder, entry) if entry else None
        codec = RecordCodec(
            book, coder.name, tagged=not form.bare, checksum=form.checksum, max_output=limit
        )

        def expand(record: bytes) -> bytes:
            try:
                return codec.decompress(record)
            except LimitError as error:
                raise (_too_large(call) if limit == allowed else error) from None

        await batch.code(indexes, expand, coder, entry, book)

    if form.bare:
        coder, entry = await _model_of(call, form, allow_retired=True)
        await expand_group(range(len(batch.items)), coder, entry)
    else:
        # One model is open at a time, however many the tags name.
        groups, _ = await call.resources.workers.run(
            len(batch.items) * SECONDS_PER_CHUNK, lambda _: _group_by_tag(batch.items)
        )
        for (name, key), indexes in groups.items():
            if batch.is_full:
                break
            try:
                named = None if key is None else await call.resources.registry.entry_of_data(key)
                await expand_group(indexes, coder_named(name), named)
            except (Refusal, BitrillError) as failure:
                if describe(failure).reason in _FAIL_THE_CALL:
                    raise
                batch.fail(indexes, describe(failure))
    await call.write(pb.ExpandRecordsResponse(results=batch.results()))


async def _model_of(
    call: Call[Any], form: pb.RecordFormat, *, allow_retired: bool
) -> tuple[Coder, Entry]:
    coder = coder_named(form.coder.strip() or DEFAULT_CODER)
    if is_unset(form.codebook) or is_auto(form.codebook):
        raise OptionError("records need one codebook: name its class, or give its id")
    return coder, await select(call, form.codebook, allow_retired=allow_retired)


def _group_by_tag(records: list[bytes]) -> dict[tuple[str, CodebookKey | None], list[int]]:
    """Stored records need no model, and those with a bad tag fail without one."""
    groups: dict[tuple[str, CodebookKey | None], list[int]] = defaultdict(list)
    for index, record in enumerate(records):
        try:
            tag = read_tag(record)
        except BitrillError:
            tag = None
        groups[(tag[0].name, tag[1]) if tag else (DEFAULT_CODER, None)].append(index)
    return groups


def _too_large(call: Call[Any]) -> Refusal:
    limit = format_size(call.settings.max_record_size)
    return over_limit("max-record-size", f"the record holds more than {limit}")


class _Batch:
    """Collects results until the response is full. The first one always fits."""

    def __init__(self, call: Call[Any], direction: str, items: list[bytes]) -> None:
        self.items = items
        self.is_full = False
        self._call = call
        self._direction = direction
        self._results: dict[int, bytes | common_pb2.Error] = {}
        self._room = MAX_MESSAGE_SIZE - 1024 - len(items) * _FULL_SIZE

    async def admit(self, coder: Coder, entry: Entry) -> Codebook:
        # A record that is longer than a block opens a second model beside the first.
        memory = 2 * coder.memory(coder.settle({}))
        self._call.memory.hold_model(memory, f"this batch of {coder.name} records")
        (book,) = await self._call.use_codebooks([entry])
        return book

    async def code(
        self,
        indexes: Iterable[int],
        code: Callable[[bytes], bytes],
        coder: Coder,
        entry: Entry | None,
        book: Codebook | None,
    ) -> None:
        call, waiting = self._call, deque(indexes)
        meter = call.meter(self._direction, coder, entry)
        pace = await call.resources.workers.pace(coder)
        size = sum(len(self.items[index]) for index in waiting)
        estimate = size * pace * (USUAL_RATIO if self._direction == "expand" else 1)
        estimate += len(waiting) * SECONDS_PER_CHUNK
        estimate += opening_seconds(coder, coder.settle({}), [book], pace) if book else 0
        while waiting and not self.is_full:
            (taken, given), seconds = await call.resources.workers.run(
                estimate, lambda deadline: self._slice(waiting, code, deadline), inline=False
            )
            estimate += seconds
            call.count(meter, taken, given, seconds)
            call.memory.hold_messages(call.memory.messages + 3 * given)

    def fail(self, indexes: Iterable[int], error: common_pb2.Error) -> None:
        for index in indexes:
            self._keep(index, error, error.ByteSize())

    def results(self) -> list[pb.RecordResult]:
        results = []
        for index in range(len(self.items)):
            result = self._results.get(index, _FULL)
            if isinstance(result, bytes):
                results.append(pb.RecordResult(output=result))
            else:
                results.append(pb.RecordResult(error=result))
                if result is not _FULL:
                    status = status_of(result.reason).name
                    self._call.resources.metrics.failed_records.labels(status).inc()
        return results

    def _slice(
        self, waiting: deque[int], code: Callable[[bytes], bytes], deadline: float
    ) -> tuple[int, int]:
        taken = given = 0
        while waiting and not self.is_full:
            index = waiting.popleft()
            try:
                output = code(self.items[index])
            except (Refusal, BitrillError) as failure:
                self.fail([index], describe(failure))
            else:
                self._keep(index, output, len(output))
                taken += len(self.items[index])
                given += len(output)
            if perf_counter() > deadline:
                break
        return taken, given

    def _keep(self, index: int, result: bytes | common_pb2.Error, size: int) -> None:
        self._room -= size + _RESULT_FRAMING - _FULL_SIZE
        self.is_full = self.is_full or self._room < 0
        if not self.is_full:
            self._results[index] = result
