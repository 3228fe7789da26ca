"""How a link opens: with a hello, or with the exit's refusal. See docs/format/tunnel.md."""

import asyncio
from enum import IntEnum
from typing import NamedTuple

from bitrill import BitrillError, TruncatedError, UnknownFormatError
from bitrill._engine import links
from bitrill_client._tunnel.limits import with_small_model
from bitrill_client._tunnel.relay import Link

_REFUSED = 0  # in place of the header's version
_FLAGS_AT = len(links.MAGIC) + 2
_NEGOTIABLE = 0x80


class Hello(NamedTuple):
    header: links.Header
    is_negotiable: bool = False  # the entry will come back with a small model if it is asked to

    def encode(self) -> bytes:
        hello = links.hello(self.header)
        return _with_flag_flipped(hello) if self.is_negotiable else hello


class Refusal(IntEnum):
    FULL = 1
    NO_TARGET = 2
    NO_CODEBOOK = 3
    NOT_UNDERSTOOD = 4
    CROWDED = 5

    def encode(self) -> bytes:
        return links.MAGIC + bytes([_REFUSED, self])


_REFUSALS: dict[int, str] = {
    Refusal.FULL: "it is at its --max-connections or --max-memory",
    Refusal.NO_TARGET: "it cannot reach its --to",
    Refusal.NO_CODEBOOK: "it lacks the codebook: give it with --codebook",
    Refusal.NOT_UNDERSTOOD: "it does not know this coder or its options",
    Refusal.CROWDED: "it has room only for a small model",
}


class RefusedError(BitrillError):
    """The exit will not carry this connection."""

    def __init__(self, reason: int) -> None:
        super().__init__(f"the exit refused: {_REFUSALS.get(reason, f'reason {reason}')}")
        self.reason = reason


def read_hello(data: bytes) -> tuple[Hello, bytes] | None:
    """The hello and what follows it, or None until more has come."""
    if not links.MAGIC.startswith(data[: len(links.MAGIC)]):
        is_tls = data[:2] in (b"\x15\x03", b"\x16\x03")
        what = "speaks TLS, and this end does not" if is_tls else "is no Bitrill tunnel"
        raise UnknownFormatError(f"the other end {what}")
    try:
        if data[len(links.MAGIC)] == _REFUSED:
            raise RefusedError(data[len(links.MAGIC) + 1])
        is_negotiable = bool(data[_FLAGS_AT] & _NEGOTIABLE)
        plain = _with_flag_flipped(data) if is_negotiable else data
        header, end = links.Header.decode(plain, len(links.MAGIC))
    except IndexError:
        return None
    if is_negotiable and with_small_model(header) == header:
        raise UnknownFormatError("the other end's hello is negotiable, but has no smaller model")
    return Hello(header, is_negotiable), data[end:]


async def receive_hello(link: Link, timeout: float, is_answer: bool = False) -> tuple[Hello, bytes]:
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


def _with_flag_flipped(hello: bytes) -> bytes:
    return hello[:_FLAGS_AT] + bytes([hello[_FLAGS_AT] ^ _NEGOTIABLE]) + hello[_FLAGS_AT + 1 :]
