"""How a link opens: with a hello, or with the exit's refusal. See docs/format/tunnel.md."""

import asyncio
from enum import IntEnum

from bitrill import BitrillError, TruncatedError, UnknownFormatError
from bitrill._engine import links
from bitrill_client._tunnel.relay import Link

_REFUSED = 0  # in place of the header's version


class Refusal(IntEnum):
    FULL = 1
    NO_TARGET = 2
    NO_CODEBOOK = 3
    NOT_UNDERSTOOD = 4

    def encode(self) -> bytes:
        return links.MAGIC + bytes([_REFUSED, self])


_REFUSALS: dict[int, str] = {
    Refusal.FULL: "it is at its --max-connections or --max-memory",
    Refusal.NO_TARGET: "it cannot reach its --to",
    Refusal.NO_CODEBOOK: "it lacks the codebook: give it with --codebook",
    Refusal.NOT_UNDERSTOOD: "it does not know this coder or its options",
}


class RefusedError(BitrillError):
    """The exit will not carry this connection."""


def read_hello(data: bytes) -> tuple[links.Header, bytes] | None:
    """The header and what follows it, or None until more has come."""
    if not links.MAGIC.startswith(data[: len(links.MAGIC)]):
        is_tls = data[:2] in (b"\x15\x03", b"\x16\x03")
        what = "speaks TLS, and this end does not" if is_tls else "is not a Bitrill tunnel"
        raise UnknownFormatError(f"the other end {what}")
    try:
        if data[len(links.MAGIC)] == _REFUSED:
            reason = data[len(links.MAGIC) + 1]
            raise RefusedError(f"the exit refused: {_REFUSALS.get(reason, f'reason {reason}')}")
        header, end = links.Header.decode(data, len(links.MAGIC))
    except IndexError:
        return None
    return header, data[end:]


async def receive_hello(
    link: Link, timeout: float, is_answer: bool = False
) -> tuple[links.Header, bytes]:
    data = b""
    hint = "is it a Bitrill tunnel, with TLS at both ends or at neither?"
    try:
        async with asyncio.timeout(timeout):
            while not (hello := read_hello(data)):
                if not (more := await link.read()):
                    raise ConnectionResetError
                data += more
    except TimeoutError:
        hint = f"can it reach its --to, and {hint}" if is_answer else hint
        raise TruncatedError(f"no hello from the other end within --timeout: {hint}") from None
    except ConnectionResetError:
        raise TruncatedError(f"no hello from the other end: {hint}") from None
    return hello
