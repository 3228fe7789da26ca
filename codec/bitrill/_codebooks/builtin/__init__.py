"""The codebooks that ship with Bitrill. scripts/count_builtins.py made them; they never change."""

import os
from functools import cache

from bitrill._codebooks.codebook import Codebook, assemble
from bitrill._codebooks.references import BUILTIN_CLASSES, BUILTIN_VERSION, parse_reference
from bitrill._errors import UnknownCodebookError
from bitrill._text import normalise, quote, unknown


@cache
def builtin_codebooks() -> tuple[Codebook, ...]:
    """All of them, in the order of BUILTIN_CLASSES."""
    import json  # here, which keeps the command's start short

    with open(os.path.join(os.path.dirname(__file__), "tables.json"), "rb") as file:
        tables = json.load(file)
    return tuple(
        assemble(name, tables[name]["counts"], bytes(tables[name]["code_lengths"]))
        for name in BUILTIN_CLASSES
    )


def builtin_at(index: int) -> Codebook:
    """The one that a frame or a record names."""
    if index >= len(BUILTIN_CLASSES):
        raise UnknownCodebookError(
            f"unknown built-in codebook {index}: a newer Bitrill may have it"
        )
    return builtin_codebooks()[index]


def builtin_with_id(digits: str) -> Codebook | None:
    return next((book for book in builtin_codebooks() if book.id.startswith(digits)), None)


def builtin_named(reference: str) -> Codebook:
    name, version = parse_reference(reference)
    if version not in (None, BUILTIN_VERSION):
        raise UnknownCodebookError(
            f"{quote(reference)} lives in a registry: get it from there, and pass the Codebook"
        )
    if normalise(name) not in BUILTIN_CLASSES:
        raise UnknownCodebookError(unknown("built-in codebook", name, BUILTIN_CLASSES))
    return builtin_codebooks()[BUILTIN_CLASSES.index(normalise(name))]
