"""The registry's calls and the cache in front of them, over either kind of link."""

from __future__ import annotations

import builtins
from contextlib import closing, suppress
from datetime import datetime
from typing import TYPE_CHECKING, Any

from google.protobuf.timestamp_pb2 import Timestamp

from bitrill import Codebook, InvalidCodebookError, PurgedCodebookError, UnknownCodebookError
from bitrill._engine import builtin_with_id, naming, quote
from bitrill_client._arguments import checked_number, selector_for
from bitrill_client._codebooks.archive import ArchiveReader, add_codebook, new_archive
from bitrill_client._codebooks.cache import CodebookCache
from bitrill_client._errors import CodebookConflictError, ServiceError, UnavailableError
from bitrill_client._replies import CodebookInfo, read_info
from bitrill_client._transport.exchange import OneWayExchange
from bitrill_client._transport.link import Link, Source
from bitrill_client._transport.outbox import Bytes, as_chunks
from bitrill_proto.v1 import codebooks_pb2 as pb
from bitrill_proto.v1 import common_pb2
from bitrill_proto.v1.common_pb2 import CodebookSelector

if TYPE_CHECKING:
    from _typeshed import StrPath


class _Upload(OneWayExchange[CodebookInfo]):
    obstacle = "the start of its input is no longer at hand"

    def _read(self, response: pb.PutCodebookResponse | pb.TrainCodebookResponse) -> list[Any]:
        self.complete = True
        return [read_info(response.codebook)]


class _Training(_Upload):
    method = "TrainCodebook"
    request_type = pb.TrainCodebookRequest


class _Put(_Upload):
    method = "PutCodebook"
    request_type = pb.PutCodebookRequest

    def _data_request(self, batch: list[bytes]) -> pb.PutCodebookRequest:
        self._unanswered.put_all(batch)
        return pb.PutCodebookRequest(data=b"".join(batch))

    def _window_is_full(self) -> bool:
        return False  # the caller holds the whole codebook anyway


class Registry:
    def __init__(self, link: Link, cache: CodebookCache) -> None:
        self._link = link
        self.cache = cache

    async def put(self, codebook: Codebook) -> CodebookInfo:
        if not isinstance(codebook, Codebook):
            raise TypeError(f"expected a Codebook, not {type(codebook).__name__}")
        info = await self._link.upload(_Put(pb.PutCodebookStart()), [codebook.to_bytes()])
        await self._link.offload(self.cache.add, codebook)
        return info

    async def train(
        self,
        name: str,
        samples: Bytes | Source,
        max_code_length: int,
        sample_size: int,
        scrub: bool,
    ) -> CodebookInfo:
        start = pb.TrainCodebookStart(
            name=naming.check_class_name(name),
            max_code_length=checked_number("max_code_length", max_code_length, bits=32),
            sample_size=checked_number("sample_size", sample_size),
        )
        if scrub:
            # A server that knows nothing of scrubbing then sees no name, and stores nothing.
            start.scrub, start.scrub_name, start.name = True, start.name, ""
        try:
            return await self._link.upload(_Training(start), as_chunks(samples))
        except InvalidCodebookError as error:
            if scrub and "class name ''" in str(error):
                raise ServiceError(
                    "the server is too old to scrub, so nothing was stored"
                ) from None
            raise

    async def info(self, reference: Codebook | str) -> CodebookInfo:
        request = pb.GetCodebookRequest(codebook=selector_for(reference), info_only=True)
        first, *_ = await self._link.call("GetCodebook", request)
        return self._noted(first.codebook)

    async def get(self, reference: str) -> Codebook:
        digits = selector_for(reference).id or (await self.info(reference)).id
        codebook = await self._link.offload(self._known, digits)
        if codebook is None:
            codebook = await self._fetch(digits)
            await self._link.offload(self.cache.add, codebook)
        return codebook

    async def find(self, digits: str) -> Codebook | None:
        if not selector_for(digits).id:
            raise InvalidCodebookError(f"{quote(digits)} is not 8 or more digits of an id")
        try:
            return await self.get(digits)
        except PurgedCodebookError:
            raise
        except UnknownCodebookError:
            return None
        except UnavailableError as error:
            raise UnavailableError(f"codebook {digits} is not in the cache: {error}") from None

    async def list(
        self, name: str | None, include_retired: bool, include_purged: bool
    ) -> builtins.list[CodebookInfo]:
        """Always asks for the purged ones, to learn of them."""
        request = pb.ListCodebooksRequest(
            name="" if name is None else naming.check_class_name(name),
            include_retired=include_retired,
            include_purged=True,
        )
        entries: builtins.list[CodebookInfo] = []
        while True:
            page: pb.ListCodebooksResponse = await self._link.call("ListCodebooks", request)
            entries += map(self._noted, page.codebooks)
            if not page.next_page_token:
                break
            request.page_token = page.next_page_token
        with suppress(OSError):
            await self._link.offload(self.cache.erase, [e.id for e in entries if e.purged])
        return [entry for entry in entries if include_purged or not entry.purged]

    async def retire(self, reference: Codebook | str) -> CodebookInfo:
        request = pb.RetireCodebookRequest(codebook=selector_for(reference))
        return self._noted((await self._link.call("RetireCodebook", request)).codebook)

    async def purge(self, reference: Codebook | str) -> CodebookInfo:
        return await self._purge(pb.PurgeCodebookRequest(codebook=selector_for(reference)))

    async def export_to(self, path: StrPath) -> builtins.list[CodebookInfo]:
        entries = await self.list(None, include_retired=True, include_purged=True)
        entries.sort(key=lambda entry: entry.purged is not None)  # as an import gives them
        with new_archive(path, entries) as archive:
            for entry in entries:
                if not entry.purged:
                    await self._link.offload(add_codebook, archive, await self._fetch(entry.id))
        return entries

    async def import_from(self, path: StrPath) -> builtins.list[CodebookInfo]:
        stored = []
        with closing(await self._link.offload(ArchiveReader, path)) as archive:
            for entry in archive.entries:
                codebook = await self._link.offload(archive.codebook, entry)
                stored.append(await self._import(entry, codebook))
        conflicts = []
        for entry in archive.purged:
            try:
                stored.append(await self._purge(pb.PurgeCodebookRequest(imported=_message(entry))))
            except CodebookConflictError as conflict:
                conflicts.append(conflict)  # the other numbers must still be kept from use
        if conflicts:
            raise conflicts[0]
        return stored

    async def _import(self, entry: CodebookInfo, codebook: Codebook) -> CodebookInfo:
        start = pb.PutCodebookStart(
            version=entry.version, retired=entry.retired, create_time=_timestamp(entry.created)
        )
        try:
            return await self._link.upload(_Put(start), [codebook.to_bytes()])
        except PurgedCodebookError:
            # An older backup does not bring it back.
            return await self.purge(entry.id)

    async def _purge(self, request: pb.PurgeCodebookRequest) -> CodebookInfo:
        entry = read_info((await self._link.call("PurgeCodebook", request)).codebook)
        await self._link.offload(self.cache.erase, [entry.id])
        return entry

    def _noted(self, info: common_pb2.CodebookInfo) -> CodebookInfo:
        if info.retired:
            self.cache.note_retired(info.id)
        return read_info(info)

    def _known(self, digits: str) -> Codebook | None:
        return self.cache.find(digits) or builtin_with_id(digits)

    async def _fetch(self, digits: str) -> Codebook:
        request = pb.GetCodebookRequest(codebook=CodebookSelector(id=digits))
        parts = await self._link.call("GetCodebook", request)
        data = b"".join(part.data for part in parts)
        codebook = await self._link.offload(Codebook.from_bytes, data)
        if not codebook.id.startswith(digits):
            raise InvalidCodebookError(
                f"asked for codebook {naming.id_prefix(digits)},"
                f" and got bytes whose hash is {codebook.id}"
            )
        return codebook


def _message(entry: CodebookInfo) -> common_pb2.CodebookInfo:
    return common_pb2.CodebookInfo(
        id=entry.id,
        name=entry.name,
        version=entry.version,
        create_time=_timestamp(entry.created),
        purge_time=_timestamp(entry.purged),
    )


def _timestamp(when: datetime | None) -> Timestamp | None:
    if when is None:
        return None
    timestamp = Timestamp()
    timestamp.FromDatetime(when)
    return timestamp
