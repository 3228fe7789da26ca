"""What the registry knows about a codebook, and how a caller selects one."""

from functools import cache
from typing import NamedTuple, Self

from bitrill import Codebook
from bitrill._engine import builtin_codebooks, naming, quote
from bitrill_proto.v1 import common_pb2 as pb
from bitrill_server._errors import Refusal, bad_request

MAX_VERSION = 999_999_999  # the most that `logs@N` can say


class Entry(NamedTuple):
    id: str
    name: str
    version: int
    size: int
    sample_size: int
    retired: bool
    created: int | None  # microseconds since 1970; None if built in
    purged: int | None = None  # likewise; None unless it was purged
    staged: bool = False

    @classmethod
    def of(cls, book: Codebook, version: int, created: int | None) -> Self:
        size = len(book.to_bytes())
        return cls(book.id, book.name, version, size, book.sample_size, False, created)

    def __str__(self) -> str:
        return f"{self.name}@{self.version}"

    def to_message(self) -> pb.CodebookInfo:
        info = pb.CodebookInfo(
            id=self.id,
            name=self.name,
            version=self.version,
            size=self.size,
            sample_size=self.sample_size,
            retired=self.retired,
            staged=self.staged,
        )
        if self.created is not None:
            info.create_time.FromMicroseconds(self.created)
        if self.purged is not None:
            info.purge_time.FromMicroseconds(self.purged)
        return info

    def unless_purged(self) -> Self:
        if self.purged is not None:
            raise self.purged_error()
        return self

    def purged_error(self) -> Refusal:
        return Refusal(
            pb.ERROR_REASON_PURGED_CODEBOOK,
            f"codebook {self} ({naming.id_prefix(self.id)}) was purged: it cannot be stored"
            " again, and data that was coded with it can no longer be opened",
        )


class Selector(NamedTuple):
    """A class's current version, one version of it, or the first digits of an id."""

    name: str = ""
    version: int | None = None
    id: str = ""

    @classmethod
    def from_message(cls, message: pb.CodebookSelector) -> Self:
        version = message.version if message.HasField("version") else None
        if not message.id:
            if not message.name:
                raise bad_request("select a codebook by its name or by its id")
            return cls(naming.check_class_name(message.name), check_version(version))
        if message.name or version is not None:
            raise bad_request("select a codebook by its name or by its id, not by both")
        if not naming.is_id(message.id):
            raise bad_request(f"bad codebook id {quote(message.id)}: give 8 to 64 hex digits")
        return cls(id=message.id.lower())

    @classmethod
    def of_one_version(cls, message: pb.CodebookSelector, action: str) -> Self:
        selector = cls.from_message(message)
        if selector.name and selector.version is None:
            raise bad_request(f"say which version to {action}, as in {selector}@1")
        return selector

    def __str__(self) -> str:
        return self.id or self.name + ("" if self.version is None else f"@{self.version}")


class Placement(NamedTuple):
    """How to store a codebook. All fields but `stage` are for importing from another registry."""

    stage: bool = False
    version: int | None = None
    retired: bool = False
    created: int | None = None


class Listing(NamedTuple):
    name: str  # empty for every class
    include_retired: bool
    include_purged: bool


def check_version(version: int | None) -> int | None:
    if version is not None and version > MAX_VERSION:
        raise bad_request(f"version {version} is above the highest, {MAX_VERSION}")
    return version


@cache
def builtin_entries() -> dict[Entry, Codebook]:
    return {Entry.of(book, naming.BUILTIN_VERSION, None): book for book in builtin_codebooks()}


def find_builtin(selector: Selector) -> Entry | None:
    for entry in builtin_entries():
        by_name = entry.name == selector.name and selector.version in (None, naming.BUILTIN_VERSION)
        if by_name or (selector.id and entry.id.startswith(selector.id)):
            return entry
    return None
