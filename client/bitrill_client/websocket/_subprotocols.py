"""How both ends agree on coding, a codebook and the application's own subprotocol, in one name."""

from collections.abc import Sequence
from typing import NamedTuple

from bitrill import Codebook
from bitrill._engine import naming

CODED = "bitrill.v1"
# Some servers answer with the first offer, whatever it is. This one then says "not coded".
PLAIN = "bitrill.plain"


class Terms(NamedTuple):
    """What a coded connection has agreed on."""

    codebook: Codebook | None
    subprotocol: str | None  # the application's

    @property
    def name(self) -> str:
        codebook = "" if self.codebook is None else "." + naming.id_prefix(self.codebook.id)
        return CODED + codebook + ("" if self.subprotocol is None else "+" + self.subprotocol)


def possible_terms(codebook: Codebook | None, subprotocols: Sequence[str | None]) -> list[Terms]:
    """The best first."""
    codebooks = [None] if codebook is None else [codebook, None]
    return [Terms(book, subprotocol) for subprotocol in subprotocols for book in codebooks]


def offers(codebook: Codebook | None, own: Sequence[str]) -> dict[str, Terms | None]:
    """A client's offers in order, each with its terms if it is coded."""
    coded = {terms.name: terms for terms in possible_terms(codebook, [*own, None])}
    return {**dict.fromkeys(own or [PLAIN]), **coded}


def applications_own(offered: Sequence[str]) -> list[str]:
    return [name for name in offered if not name.startswith("bitrill.")]


def agree(codebook: Codebook | None, offered: Sequence[str], chosen: str | None) -> Terms | None:
    """A server's terms, once its application has chosen. None leaves the connection plain."""
    return next((t for t in possible_terms(codebook, [chosen]) if t.name in offered), None)
