"""Goes from what a caller or a header says about a codebook to the codebook, and back."""

from collections.abc import Iterable, Mapping, Sequence
from operator import mul
from typing import Protocol

from bitrill._codebooks.builtin import builtin_at, builtin_codebooks, builtin_named
from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.references import AUTO, BUILTIN_CLASSES, id_prefix
from bitrill._coders.table import CODERS, Coder
from bitrill._errors import OptionError, UnknownCodebookError
from bitrill._frames.keys import CodebookKey
from bitrill._text import normalise


class CodebookFinder(Protocol):
    def find(self, id_prefix: str, /) -> Codebook | None:
        """The codebook whose id starts with these eight hexadecimal digits, if there is one."""


CodebookChoice = Codebook | str | Iterable[Codebook] | None
CodebookSource = Codebook | Iterable[Codebook] | Mapping[str, Codebook] | CodebookFinder | None


def candidates_for(coder: Coder, choice: CodebookChoice) -> tuple[Codebook, ...]:
    """The codebooks that a stream may use. Its first block decides between several."""
    if choice is None:
        return builtin_codebooks() if coder.primed_by == "table" else ()
    if coder.primed_by is None:
        takers = ", ".join(other.name for other in CODERS if other.primed_by)
        raise OptionError(f"coder {coder.name} takes no codebook; these do: {takers}")
    if isinstance(choice, str):
        return builtin_codebooks() if normalise(choice) == AUTO else (builtin_named(choice),)
    candidates = _as_codebooks(choice, "codebook")
    if not candidates:
        raise OptionError("codebook is an empty collection: there is nothing to choose from")
    return candidates


def cost_in_bits(codebook: Codebook, counts: Sequence[int]) -> int:
    return sum(map(mul, codebook.code_lengths, counts))


def cheapest(candidates: Sequence[Codebook], counts: Sequence[int]) -> Codebook:
    return min(candidates, key=lambda codebook: cost_in_bits(codebook, counts))


def key_of(codebook: Codebook) -> CodebookKey:
    if codebook.name in BUILTIN_CLASSES and codebook in builtin_codebooks():
        return BUILTIN_CLASSES.index(codebook.name)
    return id_prefix(codebook.id)


class Shelf:
    """The codebooks that a decoder was given, and the built-in ones."""

    def __init__(self, source: CodebookSource) -> None:
        self._finder: CodebookFinder | None = None
        self._known: dict[str, Codebook] = {}
        if hasattr(source, "find") and not isinstance(source, str | bytes):
            self._finder = source  # type: ignore[assignment]
        elif source is not None:
            books = source.values() if isinstance(source, Mapping) else source
            for codebook in _as_codebooks(books, "codebooks"):
                self.add(codebook)

    @property
    def source(self) -> CodebookSource:
        """What the shelf was given, in a form that can be given again."""
        return list(self._known.values()) if self._finder is None else self._finder

    def add(self, codebook: Codebook) -> None:
        prefix = id_prefix(codebook.id)
        if self._known.setdefault(prefix, codebook) != codebook:
            raise OptionError(f"two different codebooks have ids that start with {prefix}")

    def find(self, prefix: str, /) -> Codebook | None:
        found = self._known.get(prefix)
        if found is None and self._finder is not None:
            found = self._finder.find(prefix)
        return found if found is not None and found.id.startswith(prefix) else None

    def get(self, key: CodebookKey) -> Codebook:
        if isinstance(key, int):
            return builtin_at(key)
        found = self.find(key)
        if found is None:
            raise UnknownCodebookError(
                f"missing codebook {key}: pass its file, or fetch it from the registry that"
                f" holds it with `bitrill codebook pull {key} --server ADDR`"
            )
        return found


def _as_codebooks(given: object, argument: str) -> tuple[Codebook, ...]:
    books = tuple(given) if isinstance(given, Iterable) else (given,)
    for book in books:
        if not isinstance(book, Codebook):
            raise TypeError(f"{argument} takes Codebook objects, not {type(book).__name__}")
    return books
