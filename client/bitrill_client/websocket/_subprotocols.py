"""How both ends agree on coding, a codebook and the application's own subprotocol, in one name."""

from collections.abc import Sequence
from typing import NamedTuple

from bitrill._engine import naming
from bitrill_client.websocket._coding import SharedCodebook

HEADER = "Sec-WebSocket-Protocol"
CODED = "bitrill.v1"
# Some servers accept the first offer, whatever it is. If they accept this one, the connection is
# not coded.
PLAIN = "bitrill.plain"
# A longer subprotocol is an authentication ticket, and repeating it in our offers could make the
# header too long for the server.
_LONGEST_REPEATED = 1024


class Terms(NamedTuple):
    """What a coded connection has agreed on."""

    shared: SharedCodebook | None
    subprotocol: str | None  # the application's

    @property
    def name(self) -> str:
        codebook = "" if self.shared is None else "." + naming.id_prefix(self.shared.codebook.id)
        return CODED + codebook + ("" if self.subprotocol is None else "+" + self.subprotocol)


def offers(shared: SharedCodebook | None, own: Sequence[str]) -> dict[str, Terms | None]:
    """A client's offers in order, each with its terms if it is coded."""
    subprotocols = [name for name in own if len(name) <= _LONGEST_REPEATED]
    codebooks = [None] if shared is None else [shared, None]
    coded = [Terms(book, name) for name in (*subprotocols, None) for book in codebooks]
    return {**dict.fromkeys(own or [PLAIN]), **{terms.name: terms for terms in coded}}


def applications_own(offered: Sequence[str]) -> list[str]:
    return [name for name in offered if not name.startswith("bitrill.")]


def agree(
    codebooks: Sequence[SharedCodebook], offered: Sequence[str], chosen: str | None
) -> Terms | None:
    """A server's terms, once its application has chosen. None leaves the connection plain."""
    possible = (Terms(shared, chosen) for shared in (*codebooks, None))
    return next((terms for terms in possible if terms.name in offered), None)
