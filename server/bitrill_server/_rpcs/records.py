"""The CompressRecords and ExpandRecords RPCs."""

from collections.abc import Sequence
from typing import Any

from bitrill import BitrillError, LimitError, OptionError
from bitrill._engine import DEFAULT_CODER, Coder, coder_named, format_size, slices
from bitrill_proto._reasons import error_message, status_of
from bitrill_proto._transport import MAX_PAYLOAD_SIZE
from bitrill_proto.v1 import common_pb2
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_server._calls.call import Call
from bitrill_server._errors import Refusal, describe, over_limit
from bitrill_server._registry.entries import Entry
from bitrill_server._rpcs.classes import add_usage
from bitrill_server._rpcs.selection import is_auto, is_unset, select

_FULL = error_message(common_pb2.ERROR_REASON_RESPONSE_FULL, "the response is full")
_RESULT_FRAMING = 10  # two tags and two lengths at the most
_FULL_SIZE = _FULL.ByteSize() + 4
_SECONDS_PER_RECORD = 2e-6  # to read its tag, or to put its result in the response
# These errors would affect every record, and the remedy is to send the whole call again.
_FAIL_THE_CALL = (common_pb2.ERROR_REASON_BUSY, common_pb2.ERROR_REASON_UNAVAILABLE)


async def compress_records(call: Call[pb.CompressRecordsRequest]) -> None:
    request = await call.request()
    form, messages = request.format, call.batch(request.messages)
    batch = _Batch(call, "compress", messages)
    coder, entry = await _model_of(call, form, allow_retired=False)
    (book,) = await call.use_codebooks([entry])

    indexes: Sequence[int] = range(len(messages))
    limit = call.settings.max_record_size
    if max(map(len, messages), default=0) > limit:
        batch.fail([each for each in indexes if len(messages[each]) > limit], _too_large(call))
        indexes = [each for each in indexes if len(messages[each]) <= limit]
    work = slices.RecordCompression(
        batch.pick(indexes), coder, book, tagged=not form.bare, checksum=form.checksum
    )
    await batch.code(work, indexes, coder, entry)
    await batch.answer(pb.CompressRecordsResponse(codebook=entry.to_message()))


async def expand_records(call: Call[pb.ExpandRecordsRequest]) -> None:
    request = await call.request()
    form, records = request.format, call.batch(request.records)
    allowed = call.settings.max_record_size
    limit = min(allowed, request.max_output) if request.HasField("max_output") else allowed
    batch = _Batch(call, "expand", records, is_our_limit=limit == allowed)

    async def expand_group(indexes: Sequence[int], coder: Coder, entry: Entry | None) -> None:
        books = await call.use_codebooks([entry] if entry else [])
        work = slices.RecordExpansion(
            batch.pick(indexes),
            coder,
            books[0] if books else None,
            tagged=not form.bare,
            checksum=form.checksum,
            max_output=limit,
        )
        await batch.code(work, indexes, coder, entry)

    if form.bare:
        coder, entry = await _model_of(call, form, allow_retired=True)
        await expand_group(range(len(records)), coder, entry)
    else:
        # One model is open at a time, however many the tags name.
        groups = await call.run(lambda _: slices.group_by_tag(records), batch.cost_of_a_pass)
        for (coder, key), indexes in groups.items():
            if batch.is_full:
                break
            try:
                named = None if key is None else await call.resources.registry.entry_of_data(key)
                await expand_group(indexes, coder, named)
            except (Refusal, BitrillError) as failure:
                if describe(failure).reason in _FAIL_THE_CALL:
                    raise
                batch.fail(indexes, failure)
    await batch.answer(pb.ExpandRecordsResponse())


async def _model_of(
    call: Call[Any], form: pb.RecordFormat, *, allow_retired: bool
) -> tuple[Coder, Entry]:
    coder = coder_named(form.coder.strip() or DEFAULT_CODER)
    if is_unset(form.codebook) or is_auto(form.codebook):
        raise OptionError("records need one codebook: name its class, or give its id")
    return coder, await select(call, form.codebook, allow_retired=allow_retired, may_be_recent=True)


def _too_large(call: Call[Any]) -> Refusal:
    limit = format_size(call.settings.max_record_size)
    return over_limit("max-record-size", f"the record holds more than {limit}")


class _Batch:
    """Collects results until the response is full. The first one always fits."""

    def __init__(
        self, call: Call[Any], direction: str, items: list[bytes], *, is_our_limit: bool = True
    ) -> None:
        self.is_full = False
        self.cost_of_a_pass = slices.Cost(len(items) * _SECONDS_PER_RECORD)
        self._call = call
        self._direction = direction
        self._items = items
        self._is_our_limit = is_our_limit
        self._results: dict[int, bytes | common_pb2.Error] = {}
        self._errors: dict[tuple[type, str], common_pb2.Error] = {}
        self._size = len(items) * _FULL_SIZE  # of the response

    def pick(self, indexes: Sequence[int]) -> list[bytes]:
        return list(map(self._items.__getitem__, indexes))

    async def code(
        self,
        work: slices.RecordCompression | slices.RecordExpansion,
        indexes: Sequence[int],
        coder: Coder,
        entry: Entry | None,
    ) -> None:
        call, places = self._call, iter(indexes)
        meter = call.meter(self._direction, coder, entry)
        call.memory.hold_model(work.memory, f"this batch of {coder.name} records")
        while not work.is_idle and not self.is_full:
            count = taken = given = 0
            for result, index in zip(await call.code(work), places, strict=False):
                if isinstance(result, bytes):
                    self._keep(index, result, len(result))
                    count += 1
                    taken += len(self._items[index])
                    given += len(result)
                else:
                    is_ours = self._is_our_limit and isinstance(result, LimitError)
                    self.fail([index], _too_large(call) if is_ours else result)
            call.count(meter, taken, given)
            if self._direction == "compress":
                add_usage(call, count, taken, given)
            call.hold_output(self._size)
        work.close()
        call.memory.hold_model(0, "this call")

    def fail(self, indexes: Sequence[int], failure: Refusal | BitrillError) -> None:
        kind = type(failure), str(failure)
        error = self._errors[kind] = self._errors.get(kind) or describe(failure)
        for index in indexes:
            self._keep(index, error, error.ByteSize())

    async def answer(self, response: pb.CompressRecordsResponse | pb.ExpandRecordsResponse) -> None:
        def fill(_deadline: float) -> None:
            add, failed = response.results.add, self._call.resources.metrics.failed_records
            for index in range(len(self._items)):
                result = self._results.pop(index, _FULL)
                if isinstance(result, bytes):
                    add(output=result)
                else:
                    add(error=result)
                    if result is not _FULL:
                        failed.labels(status_of(result.reason).name).inc()

        self._call.hold_output(self._size)
        await self._call.run(fill, self.cost_of_a_pass)
        await self._call.write(response)

    def _keep(self, index: int, result: bytes | common_pb2.Error, size: int) -> None:
        grown = self._size + size + _RESULT_FRAMING - _FULL_SIZE
        self.is_full = self.is_full or grown > MAX_PAYLOAD_SIZE
        if not self.is_full:
            self._results[index], self._size = result, grown
