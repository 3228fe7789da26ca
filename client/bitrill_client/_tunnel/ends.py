"""How the entry and the exit each set up a connection, before the same relay carries it."""

import asyncio
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, TypeVar

from bitrill import BitrillError, Codebook, OptionError, TruncatedError, UnknownCodebookError
from bitrill._engine import format_size, links
from bitrill_client._tunnel import wire
from bitrill_client._tunnel.addresses import Address, connect
from bitrill_client._tunnel.limits import BUFFERS, Limits, model_size, with_small_model
from bitrill_client._tunnel.metrics import Metrics
from bitrill_client._tunnel.relay import Link, Relay
from bitrill_client._tunnel.sockets import Socket
from bitrill_client._tunnel.tls import TlsFiles, TlsSocket
from bitrill_client._tunnel.wire import Refusal

_Direction = TypeVar("_Direction", links.Packer, links.Unpacker)


@dataclass(frozen=True)
class Settings:
    to: Address
    header: links.Header | None  # how this end codes; without one, an exit answers in kind
    may_shrink: bool  # whether the header's model is only a default
    codebooks: list[Codebook]
    tls: TlsFiles | None
    max_connections: int
    max_memory: int
    timeout: float


class End(ABC):
    name: ClassVar[str]

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.metrics = Metrics()
        self._limits = Limits(settings.max_connections, settings.max_memory, self.metrics)
        self._shelf = links.Shelf(settings.codebooks)
        self.load_tls()
        if header := settings.header:
            least = with_small_model(header) if settings.may_shrink else header
            if (needed := BUFFERS + 2 * model_size(least)) > settings.max_memory:
                raise OptionError(f"one connection needs a --max-memory of {format_size(needed)}")

    def load_tls(self) -> None:
        self._context = self.settings.tls.load() if self.settings.tls else None

    async def carry(self, accepted: socket.socket) -> None:
        """Returns if both directions ended cleanly. Otherwise the application sees a reset."""
        with ExitStack() as held:
            plain = await self._carry(accepted, held)
            plain.reset_on_close(False)

    @abstractmethod
    async def _carry(self, accepted: socket.socket, held: ExitStack) -> Socket:
        """Returns the application's socket, still open."""

    def _plain(self, connection: socket.socket, held: ExitStack) -> Socket:
        plain = held.enter_context(closing(Socket(connection, self.metrics.plain)))
        plain.reset_on_close(True)
        return plain

    async def _secured(self, link: Socket) -> Link:
        if not (self._context and self.settings.tls):
            return link
        secured = TlsSocket(link, self._context, self.settings.tls.server_name)
        async with asyncio.timeout(self.settings.timeout):
            await secured.shake_hands()
        return secured

    def _own_header(self) -> links.Header | None:
        header = self.settings.header
        return self._limits.fitted(header) if header and self.settings.may_shrink else header

    async def _packer(self, header: links.Header) -> links.Packer:
        self.metrics.small_models += self.settings.header not in (None, header)
        return await self._open(links.Packer, header)

    async def _unpacker(self, header: links.Header, start: bytes) -> links.Unpacker:
        return await self._open(partial(links.Unpacker, start=start), header)

    async def _open(
        self, direction: Callable[[links.Header, Codebook | None], _Direction], header: links.Header
    ) -> _Direction:
        if header.codebook_key is None:
            return direction(header, None)
        try:
            codebook = self._shelf.get(header.codebook_key)
        except UnknownCodebookError:
            raise UnknownCodebookError(
                f"missing codebook {header.codebook_key}: give it with --codebook"
            ) from None
        # The first priming can take a second.
        return await asyncio.to_thread(direction, header, codebook)


class Entry(End):
    name = "entry"

    async def _carry(self, accepted: socket.socket, held: ExitStack) -> Socket:
        plain, timeout = self._plain(accepted, held), self.settings.timeout
        held.enter_context(self._limits.connection())
        ours = self._own_header()
        assert ours
        held.enter_context(self._limits.memory(2 * model_size(ours)))  # an answer in kind too
        packer = await self._packer(ours)
        below = Socket(await connect(self.settings.to, timeout), self.metrics.link)
        link = await self._secured(held.enter_context(closing(below)))
        with suppress(OSError):  # an exit that has hung up may have said why
            await link.write(links.hello(ours))

        async def open_unpacker() -> links.Unpacker:
            # The exit answers once it has reached its target, for which it has as long as we had.
            theirs, rest = await _read_hello(link, 2 * timeout)
            held.enter_context(self._limits.memory(model_size(theirs) - model_size(ours)))
            return await self._unpacker(theirs, rest)

        await Relay(plain, link, timeout).run(packer, open_unpacker)
        return plain


class Exit(End):
    name = "exit"

    async def _carry(self, accepted: socket.socket, held: ExitStack) -> Socket:
        below = held.enter_context(closing(Socket(accepted, self.metrics.link)))
        link: Link | None = None if self._context else below
        timeout, refusal = self.settings.timeout, Refusal.FULL
        try:
            held.enter_context(self._limits.connection())
            link = await self._secured(below)
            refusal = Refusal.NOT_UNDERSTOOD
            theirs, rest = await _read_hello(link, timeout)
            ours = self._own_header() or theirs
            refusal = Refusal.FULL
            held.enter_context(self._limits.memory(model_size(theirs) + model_size(ours)))
            refusal = Refusal.NO_CODEBOOK
            unpacker = await self._unpacker(theirs, rest)
            packer = await self._packer(ours)
            refusal = Refusal.NO_TARGET
            plain = self._plain(await connect(self.settings.to, timeout), held)
        except (BitrillError, OSError):
            if link:
                with suppress(OSError):
                    await link.write(refusal.encode())
            raise
        await link.write(links.hello(ours))

        async def open_unpacker() -> links.Unpacker:
            return unpacker

        await Relay(plain, link, timeout).run(packer, open_unpacker)
        return plain


async def _read_hello(link: Link, timeout: float) -> tuple[links.Header, bytes]:
    data = b""
    try:
        async with asyncio.timeout(timeout):
            while not (hello := wire.read_hello(data)):
                if not (more := await link.read()):
                    raise ConnectionResetError
                data += more
    except (TimeoutError, ConnectionResetError):
        raise TruncatedError(
            "no hello from the other end: is it a Bitrill tunnel, with TLS at both or at neither?"
        ) from None
    return hello
