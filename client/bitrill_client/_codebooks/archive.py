"""A whole registry as one zip file: `registry.json`, and each codebook as `ID.codebook`.

The index lists purged and staged versions under keys of their own, which earlier readers ignore.
"""

from __future__ import annotations

import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from bitrill import Codebook, InvalidCodebookError
from bitrill_client._arguments import checked_number
from bitrill_client._replies import CodebookInfo

if TYPE_CHECKING:
    from _typeshed import StrPath

_INDEX = "registry.json"
_FORMAT = 1
_LARGEST_MEMBER = 256 << 20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError)


@contextmanager
def new_archive(path: StrPath, entries: list[CodebookInfo]) -> Iterator[zipfile.ZipFile]:
    """The file appears whole or not at all, and only its owner may read the samples in it."""
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    descriptor, partial = tempfile.mkstemp(".part", f"{name}.", folder)
    try:
        with open(descriptor, "wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
                index = {
                    "format": _FORMAT,
                    "codebooks": [_fields(entry) for entry in entries if not entry.purged],
                    "purged": [_fields(entry) for entry in entries if entry.purged],
                    "staged": [entry.id for entry in entries if entry.staged],
                }
                archive.writestr(_INDEX, json.dumps(index, indent=2, default=datetime.isoformat))
                yield archive
            file.flush()
            os.fsync(descriptor)
        os.replace(partial, target)
    except BaseException:
        os.unlink(partial)
        raise


def add_codebook(archive: zipfile.ZipFile, codebook: Codebook) -> None:
    archive.writestr(f"{codebook.id}.codebook", codebook.to_bytes())


class ArchiveReader:
    """Checks everything as it opens, so that a damaged file imports nothing."""

    def __init__(self, path: StrPath) -> None:
        self._name = os.fspath(path)
        with self._explaining_damage():
            self._archive = zipfile.ZipFile(path)
            index = json.loads(self._read(_INDEX))
            if index["format"] != _FORMAT:
                raise ValueError("a newer Bitrill wrote it")
            staged = set(index.get("staged", ()))
            entries = (_entry(**fields) for fields in index["codebooks"])
            self.entries = [replace(entry, staged=entry.id in staged) for entry in entries]
            self.purged = [_entry(**fields) for fields in index.get("purged", ())]
        for entry in self.entries:
            self.codebook(entry)

    def codebook(self, entry: CodebookInfo) -> Codebook:
        with self._explaining_damage():
            codebook = Codebook.from_bytes(self._read(f"{entry.id}.codebook"))
            if codebook.id != entry.id:
                raise ValueError(f"codebook {codebook.id} is stored under another codebook's id")
            return codebook

    def close(self) -> None:
        self._archive.close()

    def _read(self, member: str) -> bytes:
        if self._archive.getinfo(member).file_size > _LARGEST_MEMBER:
            raise ValueError(f"{member!r} is too large")
        return self._archive.read(member)

    @contextmanager
    def _explaining_damage(self) -> Iterator[None]:
        try:
            yield
        except (*_DAMAGE, RuntimeError, InvalidCodebookError) as error:
            raise InvalidCodebookError(
                f"{self._name!r} is not a usable registry export: {error}"
            ) from None


def _fields(entry: CodebookInfo) -> dict[str, object]:
    fields = asdict(entry)
    del fields["staged"]
    return {name: value for name, value in fields.items() if value is not None}


def _entry(
    id: str,
    name: str,
    version: int,
    size: int,
    sample_size: int,
    retired: bool,
    created: str,
    purged: str | None = None,
) -> CodebookInfo:
    version = checked_number("version", version, least=1, bits=32)
    when = _time(created)
    purge_time = None if purged is None else _time(purged)
    return CodebookInfo(
        str(id), str(name), version, size, sample_size, bool(retired), when, purge_time
    )


def _time(text: str) -> datetime:
    when = datetime.fromisoformat(text)
    return when if when.tzinfo else when.replace(tzinfo=UTC)
