"""Finds the codebook that a user or a frame names: a file, built in, cached, or in a registry."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from bitrill import Codebook, UnknownCodebookError
from bitrill._engine import (
    Coder,
    builtin_codebooks,
    builtin_with_id,
    naming,
    normalise,
    quote,
)
from bitrill._engine import holds_a_codebook as holds_a_codebook
from bitrill_cli.arguments.connection import Connection
from bitrill_cli.console.failures import Failure
from bitrill_cli.console.terminal import note
from bitrill_cli.files import needed
from bitrill_cli.files.output import Output, open_output

SUFFIX = ".codebook"


def load_if_file(given: str) -> Codebook | None:
    """Load `given` if it names a codebook file, or return None if it is a reference.

    An unrelated file called `logs` does not hide the class `logs`.
    """
    if given.endswith(SUFFIX) or not re.fullmatch(r"[\w.@-]*", given.strip()):
        return _load(given)
    if not os.path.isfile(given):
        if given.lower() in naming.BUILTIN_CLASSES and os.path.isfile(given + SUFFIX):
            note(f"bitrill: {given} names a class: for the file, give {given}{SUFFIX}")
        return None
    return _load(given) if "." in given or holds_a_codebook(given) else None


def _load(path: str) -> Codebook:
    needed.protect(path, "codebook")
    try:
        return Codebook.load(path)
    except FileNotFoundError as error:
        raise with_suggestion(error, path) from None


def with_suggestion(error: Exception, given: str) -> Exception:
    if os.path.isfile(given + SUFFIX):
        error.add_note(f"did you mean {given}{SUFFIX}?")
    return error


def file_or_reference(given: str | None) -> Codebook | str | None:
    return None if given is None else load_if_file(given) or given


def resolve(given: str, connection: Connection | None, *, for_new_data: bool = False) -> Codebook:
    """Find the codebook that `given` names. `connection` is None if the command has no --server."""
    try:
        return load_if_file(given) or _look_up(given, connection, for_new_data)
    except UnknownCodebookError as error:
        raise with_suggestion(error, given) from None


def _look_up(given: str, connection: Connection | None, for_new_data: bool) -> Codebook:
    word = given.strip().lower()
    is_id = naming.is_id(word)
    name, version = ("", None) if is_id else naming.parse_reference(given)
    has_server = connection and connection.server
    is_builtin = name.lower() in naming.BUILTIN_CLASSES
    if is_builtin and (version == naming.BUILTIN_VERSION or (version is None and not has_server)):
        return Codebook.builtin(name)
    if connection and has_server:
        registry = connection.client.codebooks
        entry = registry.info(given)
        if entry.retired and for_new_data:
            raise Failure(
                f"codebook {entry.name}@{entry.version} is retired,"
                " so it can only be used to expand"
            )
        return _protect_in_cache(registry.get(entry.id))
    if is_id and (codebook := builtin_with_id(word) or find_cached(word)):
        return codebook
    advice = "give --server" if connection else "`bitrill codebook pull` it and give its id"
    raise UnknownCodebookError(
        f"codebook {quote(given)} is neither a file nor built in"
        f" ({', '.join(naming.BUILTIN_CLASSES)}): for one from a registry, {advice}"
    )


def warn_if_useless(given: str, coder: Coder, sample_size: int | None) -> None:
    if coder.primed_by == "sample" and sample_size == 0:
        which = "a built-in codebook" if normalise(given) == naming.AUTO else f"codebook {given}"
        note(
            f"bitrill: {which} has no sample, so it does not help {coder.name}:"
            " make one that has a sample with `bitrill codebook train`"
        )


def every_class(connection: Connection) -> list[Codebook]:
    """The built-in codebooks, and the current version of each of the server's classes."""
    if not connection.server:
        return list(builtin_codebooks())
    registry = connection.client.codebooks
    current = {entry.name: entry.id for entry in registry.list() if not entry.staged}
    return [*builtin_codebooks(), *map(registry.get, current.values())]


@contextmanager
def open_codebook_output(path: str, force: bool) -> Iterator[Output]:
    # Losing a codebook loses all the data compressed with it, so the file is synced to disk.
    with open_output(path, force=force, durable=True) as output:
        if os.isatty(output.descriptor) and not force:
            raise Failure("a codebook is not written to a terminal: use -o FILE")
        yield output


class Finder:
    """Looks among the given codebooks, then in the cache, and only then asks the server."""

    def __init__(self, given: Iterable[Codebook | str], connection: Connection) -> None:
        self._given = [
            resolve(each, connection) if isinstance(each, str) else each for each in given
        ]
        self._connection = connection

    def find(self, prefix: str, /) -> Codebook:
        given = (codebook for codebook in self._given if codebook.id.startswith(prefix))
        found = next(given, None) or find_cached(prefix)
        if not found and self._connection.server:
            found = self._connection.client.codebooks.find(prefix)
        if found:
            return found
        raise UnknownCodebookError(
            f"missing codebook {prefix}: give its file with --codebook, or fetch it from the"
            f" registry that holds it with `bitrill codebook pull {prefix} --server ADDR`"
        )


def find_cached(digits: str) -> Codebook | None:
    from bitrill_client._codebooks.cache import CodebookCache, default_cache_dir

    found = CodebookCache(default_cache_dir()).find(digits)
    return found and _protect_in_cache(found)


def _protect_in_cache(codebook: Codebook) -> Codebook:
    from bitrill_client._codebooks.cache import default_cache_dir

    if folder := default_cache_dir():
        needed.protect(os.path.join(folder, "codebooks", codebook.id + SUFFIX), "codebook")
    return codebook
