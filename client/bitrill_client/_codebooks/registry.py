"""The registry's calls and the cache in front of them, over either kind of link."""

from __future__ import annotations

import builtins
from contextlib import closing, suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from bitrill import Codebook, InvalidCodebookError, PurgedCodebookError, UnknownCodebookError
from bitrill._engine import builtin_with_id, naming, quote
from bitrill_client._arguments import selector_for, timestamp_of
from bitrill_client._codebooks import uploads
from bitrill_client._codebooks.archive import ArchiveReader, add_codebook, new_archive
from bitrill_client._codebooks.cache import CodebookCache
from bitrill_client._errors import OUTAGES, CodebookConflictError, as_unavailable
from bitrill_client._replies import CodebookInfo, read_info
from bitrill_client._transport.blocking_link import BlockingLink
from bitrill_client._transport.endpoint import Endpoint
from bitrill_client._transport.link import Link
from bitrill_proto.v1 import codebooks_pb2 as pb
from bitrill_proto.v1 import common_pb2
from bitrill_proto.v1.common_pb2 import CodebookSelector

if TYPE_CHECKING:
    from _typeshed import StrPath


class Registry:
    def __init__(self, link: Link, endpoint: Endpoint, cache: CodebookCache) -> None:
        self.link = link
        self.cache = cache
        self._endpoint = endpoint

    def __reduce__(self) -> tuple[Any, ...]:
        """An unpickled copy is blocking, and has its own connection and cache."""
        return _connected, (self._endpoint.arguments, self.cache.directory)

    async def put(self, codebook: Codebook, stage: bool) -> CodebookInfo:
        if not isinstance(codebook, Codebook):
            raise TypeError(f"expected a Codebook, not {type(codebook).__name__}")
        info = await uploads.put(self.link, pb.PutCodebookStart(stage=stage), codebook)
        await self.link.offload(self.cache.add, codebook)
        return info

    async def info(self, reference: Codebook | str) -> CodebookInfo:
        request = pb.GetCodebookRequest(codebook=selector_for(reference), info_only=True)
        first, *_ = await self.link.call("GetCodebook", request)
        return self._noted(first.codebook)

    async def get(self, reference: str) -> Codebook:
        digits = selector_for(reference).id or (await self.info(reference)).id
        codebook = await self.link.offload(self._known, digits)
        if codebook is None:
            codebook = await self._fetch(digits)
            await self.link.offload(self.cache.add, codebook)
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
        except OUTAGES as error:
            raise as_unavailable(error, f"codebook {digits} is not in the cache: {error}") from None

    async def list(
        self, name: str | None, include_retired: bool, include_purged: bool
    ) -> builtins.list[CodebookInfo]:
        """Always asks for the purged ones too, in order to erase them from the cache."""
        request = pb.ListCodebooksRequest(
            name="" if name is None else naming.check_class_name(name),
            include_retired=include_retired,
            include_purged=True,
        )
        entries: builtins.list[CodebookInfo] = []
        while True:
            page: pb.ListCodebooksResponse = await self.link.call("ListCodebooks", request)
            entries += map(self._noted, page.codebooks)
            if not page.next_page_token:
                break
            request.page_token = page.next_page_token
        with suppress(OSError):
            await self.link.offload(self.cache.erase, [e.id for e in entries if e.purged])
        return [entry for entry in entries if include_purged or not entry.purged]

    async def retire(self, reference: Codebook | str) -> CodebookInfo:
        request = pb.RetireCodebookRequest(codebook=selector_for(reference))
        return self._noted((await self.link.call("RetireCodebook", request)).codebook)

    async def purge(self, reference: Codebook | str) -> CodebookInfo:
        return await self._purge(pb.PurgeCodebookRequest(codebook=selector_for(reference)))

    async def export_to(self, path: StrPath) -> builtins.list[CodebookInfo]:
        entries = await self.list(None, include_retired=True, include_purged=True)
        entries.sort(key=lambda entry: entry.purged is not None)  # the order that an import returns
        with new_archive(path, entries) as archive:
            for entry in entries:
                if not entry.purged:
                    await self.link.offload(add_codebook, archive, await self._fetch(entry.id))
        return entries

    async def import_from(self, path: StrPath) -> builtins.list[CodebookInfo]:
        stored = []
        with closing(await self.link.offload(ArchiveReader, path)) as archive:
            for entry in archive.entries:
                codebook = await self.link.offload(archive.codebook, entry)
                stored.append(await self._import(entry, codebook))
        conflicts = []
        for entry in archive.purged:
            try:
                stored.append(await self._purge(pb.PurgeCodebookRequest(imported=_message(entry))))
            except CodebookConflictError as conflict:
                conflicts.append(conflict)  # the other purged versions must still be reserved
        if conflicts:
            raise conflicts[0]
        return stored

    async def _import(self, entry: CodebookInfo, codebook: Codebook) -> CodebookInfo:
        start = pb.PutCodebookStart(
            version=entry.version,
            retired=entry.retired,
            create_time=timestamp_of(entry.created),
            stage=entry.staged and not entry.retired,
        )
        try:
            return await uploads.put(self.link, start, codebook)
        except PurgedCodebookError:
            # Importing an older backup must not bring a purged codebook back.
            return await self.purge(entry.id)

    async def _purge(self, request: pb.PurgeCodebookRequest) -> CodebookInfo:
        entry = read_info((await self.link.call("PurgeCodebook", request)).codebook)
        await self.link.offload(self.cache.erase, [entry.id])
        return entry

    def _noted(self, info: common_pb2.CodebookInfo) -> CodebookInfo:
        if info.retired:
            self.cache.note_retired(info.id)
        return read_info(info)

    def _known(self, digits: str) -> Codebook | None:
        return self.cache.find(digits) or builtin_with_id(digits)

    async def _fetch(self, digits: str) -> Codebook:
        request = pb.GetCodebookRequest(codebook=CodebookSelector(id=digits))
        parts = await self.link.call("GetCodebook", request)
        data = b"".join(part.data for part in parts)
        codebook = await self.link.offload(Codebook.from_bytes, data)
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
        create_time=timestamp_of(entry.created),
        purge_time=timestamp_of(entry.purged),
    )


@cache
def _connected(arguments: tuple[Any, ...], cache_dir: str | None) -> Registry:
    """Share one registry between unpickled copies, since a pool sends a copy with every task."""
    endpoint, codebooks = Endpoint(*arguments), CodebookCache(cache_dir)
    return Registry(BlockingLink(endpoint, codebooks.learn_from), endpoint, codebooks)
