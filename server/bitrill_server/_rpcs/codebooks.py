"""The RPCs of CodebookService."""

import math
import re
from collections import deque
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from bitrill import InvalidCodebookError
from bitrill._engine import (
    DEFAULT_SAMPLE_SIZE,
    MAX_CODE_LENGTH,
    format_size,
    naming,
    parse_codebook,
    slices,
    training,
)
from bitrill_proto.v1 import codebooks_pb2 as pb
from bitrill_proto.v1 import common_pb2
from bitrill_server._calls.call import RESPONSE_SIZE, Call
from bitrill_server._calls.classes import actor_of
from bitrill_server._capacity.training import (
    COPIES_OF_A_CODEBOOK,
    add_samples,
    finish_training,
    trainer_memory,
)
from bitrill_server._capacity.workers import LIGHT_SECONDS
from bitrill_server._errors import bad_request, over_limit
from bitrill_server._registry.entries import Entry, Listing, Placement, Selector, check_version

_PAGE_SIZE = 1000


async def put_codebook(call: Call[pb.PutCodebookRequest]) -> None:
    start = await _start(call)
    version = _storable(start.version) if start.HasField("version") else None
    created = _microseconds(start.create_time) if start.HasField("create_time") else None

    content = bytearray()
    while (part := await call.data()) is not None:
        call.input_size += len(part)
        _check_size(call, call.input_size, "the codebook")
        call.memory.hold_model(COPIES_OF_A_CODEBOOK * call.input_size, "this codebook")
        content += part
        del part  # or it would stay, uncounted, while the next is awaited
    book = await call.run(lambda _: parse_codebook(content), slices.Cost(LIGHT_SECONDS, math.inf))
    content.clear()
    placement = Placement(start.stage, version, start.retired, created)
    call.codebook = await call.resources.registry.put(book, placement, _actor(call))
    await call.write(pb.PutCodebookResponse(codebook=call.codebook.to_message()))


async def train_codebook(call: Call[pb.TrainCodebookRequest]) -> None:
    start = await _start(call)
    sample_size = start.sample_size if start.HasField("sample_size") else DEFAULT_SAMPLE_SIZE
    if start.HasField("sample_size"):
        _check_size(call, sample_size, "the sample")
    if start.scrub_name and (start.name or not start.scrub):
        raise bad_request("scrub_name needs scrub to be set and name to be empty")
    trainer = training.Trainer(
        start.scrub_name or start.name,
        max_code_length=(
            start.max_code_length if start.HasField("max_code_length") else MAX_CODE_LENGTH
        ),
        sample_size=sample_size,
        scrub=start.scrub,
        optimize=start.optimize,
    )
    waiting: deque[bytes] = deque()
    limit = call.settings.max_training_size
    while await call.feed(waiting.extend):
        call.input_size += sum(map(len, waiting))
        if limit is not None and call.input_size > limit:
            raise over_limit("max-training-size", f"the samples exceed {format_size(limit)}")
        memory = trainer_memory(sample_size, call.input_size, trainer.samples + len(waiting))
        call.memory.hold_model(memory, "this training")
        await add_samples(trainer, waiting, call.run)

    memory = trainer_memory(sample_size, call.input_size, trainer.samples)
    if start.scrub:
        memory += trainer.scrubbing_memory()
        call.memory.hold_model(memory, "this scrubbing")
    if start.optimize:
        call.memory.hold_model(memory + training.OPTIMIZING_MEMORY, "this optimizing")
    book = await finish_training(trainer, call.run)
    _check_size(call, len(book.to_bytes()), "the codebook")
    call.codebook = await call.resources.registry.put(book, Placement(start.stage), _actor(call))
    await call.write(pb.TrainCodebookResponse(codebook=call.codebook.to_message()))


async def get_codebook(call: Call[pb.GetCodebookRequest]) -> None:
    request = await call.request()
    call.codebook = await call.resources.registry.entry(Selector.from_message(request.codebook))
    info = call.codebook.to_message()
    if request.info_only:
        await call.write(pb.GetCodebookResponse(codebook=info))
        return
    (book,) = await call.use_codebooks([call.codebook])
    content = book.to_bytes()
    call.hold_output(min(len(content), RESPONSE_SIZE))
    for at in range(0, len(content), RESPONSE_SIZE):
        part = content[at : at + RESPONSE_SIZE]
        await call.write(pb.GetCodebookResponse(codebook=None if at else info, data=part))
        call.output_size += len(part)


async def list_codebooks(call: Call[pb.ListCodebooksRequest]) -> None:
    request = await call.request()
    size = min(request.page_size or _PAGE_SIZE, _PAGE_SIZE)
    name = request.name and naming.check_class_name(request.name)
    entries = await call.resources.registry.page(
        Listing(name, request.include_retired, request.include_purged),
        _last_listed(request.page_token) if request.page_token else None,
        size + 1,
    )
    await call.write(
        pb.ListCodebooksResponse(
            codebooks=[entry.to_message() for entry in entries[:size]],
            next_page_token=str(entries[size - 1]) if len(entries) > size else "",
        )
    )


async def retire_codebook(call: Call[pb.RetireCodebookRequest]) -> None:
    selector = Selector.of_one_version((await call.request()).codebook, "retire")
    registry = call.resources.registry
    call.codebook = await registry.retire(await registry.entry(selector), _actor(call))
    await call.write(pb.RetireCodebookResponse(codebook=call.codebook.to_message()))


async def purge_codebook(call: Call[pb.PurgeCodebookRequest]) -> None:
    request, registry = await call.request(), call.resources.registry
    if request.HasField("imported"):
        call.codebook = await registry.import_purged(
            *_purged_elsewhere(request.imported), _actor(call)
        )
    else:
        call.codebook = await registry.purge(
            Selector.of_one_version(request.codebook, "purge"), _actor(call)
        )
    await call.write(pb.PurgeCodebookResponse(codebook=call.codebook.to_message()))


async def _start(call: Call[Any]) -> Any:
    request = await call.read()
    if request is None or (kind := request.WhichOneof("kind")) not in ("start", "guarded_start"):
        raise bad_request("the first request must be a start")
    call.memory.keep_message()
    return getattr(request, kind)


def _actor(call: Call[Any]) -> str:
    assert call.share is not None
    return actor_of(call.caller, call.share.identity)


def _storable(version: int) -> int:
    check_version(version)
    if version == naming.BUILTIN_VERSION:
        raise bad_request(
            f"version {naming.BUILTIN_VERSION} is reserved for the built-in codebooks"
        )
    return version


def _purged_elsewhere(info: common_pb2.CodebookInfo) -> tuple[Entry, int]:
    if not (re.fullmatch(r"[0-9a-f]{64}", info.id) and info.HasField("purge_time")):
        raise bad_request("an imported entry needs its whole id and its purge_time")
    name, version = naming.check_class_name(info.name), _storable(info.version)
    entry = Entry(info.id, name, version, 0, 0, True, _microseconds(info.create_time))
    return entry, _microseconds(info.purge_time)


def _check_size(call: Call[Any], size: int, what: str) -> None:
    limit = call.settings.max_codebook_size
    if size > limit:
        raise over_limit("max-codebook-size", f"{what} is larger than {format_size(limit)}")


def _microseconds(time: Timestamp) -> int:
    try:
        return time.ToMicroseconds()
    except ValueError:
        raise bad_request("a time in the request is not a valid timestamp") from None


def _last_listed(page_token: str) -> tuple[str, int]:
    try:
        name, version = naming.parse_reference(page_token)
    except InvalidCodebookError:
        name, version = "", None
    if version is None:
        raise bad_request("bad page token: send the last response's next_page_token")
    return name, version
