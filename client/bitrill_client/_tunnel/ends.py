"""How the entry and the exit each set up a connection, before the same relay carries it."""

import asyncio
import socket
import ssl
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import ClassVar

from bitrill import BitrillError, Codebook, OptionError, TruncatedError
from bitrill._engine import format_size, links
from bitrill_client._tunnel import wire
from bitrill_client._tunnel.allowance import Allowance
from bitrill_client._tunnel.coding import Coding, Workers
from bitrill_client._tunnel.limits import BUFFERS, Limits, model_size, with_small_model
from bitrill_client._tunnel.metrics import Metrics
from bitrill_client._tunnel.relay import Link, Relay
from bitrill_client._tunnel.sockets import Socket, connect
from bitrill_client._tunnel.tls import TlsSocket
from bitrill_client._tunnel.wire import Refusal
from bitrill_daemon.addresses import Address
from bitrill_daemon.tls import Tls

_SECONDS_TO_ABORT = 2


@dataclass(frozen=True)
class Settings:
    to: Address
    header: links.Header | None  # this end's coder and options; with None, an exit uses the entry's
    may_shrink: bool  # whether the header's model is only a default
    codebooks: list[Codebook]
    tls: Tls | None
    server_name: str | None  # what an entry expects in the exit's certificate
    max_connections: int
    max_memory: int
    timeout: float


class ProbeError(Exception):
    """The caller hung up without sending any data, as a load balancer's health check does."""


class End(ABC):
    name: ClassVar[str]

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.metrics = Metrics()
        self.relays: set[Relay] = set()
        self._limits = Limits(settings.max_connections, settings.max_memory, self.metrics)
        self._shelf = links.Shelf(settings.codebooks)
        self._workers = Workers()
        self._aborting: set[asyncio.Task[None]] = set()
        if header := settings.header:
            least = with_small_model(header) if settings.may_shrink else header
            if (needed := BUFFERS + 2 * model_size(least)) > settings.max_memory:
                raise OptionError(f"one connection needs a --max-memory of {format_size(needed)}")

    @abstractmethod
    async def carry(self, accepted: socket.socket) -> None:
        """Returns if both directions ended cleanly. Otherwise the application sees a reset."""

    @contextmanager
    def _plain(self, connection: socket.socket) -> Iterator[Socket]:
        with closing(Socket(connection, self.metrics.plain)) as plain:
            plain.reset_on_close(True)
            yield plain
            plain.reset_on_close(False)

    @contextmanager
    def _link(self, connection: socket.socket) -> Iterator[Socket]:
        link = Socket(connection, self.metrics.link)
        try:
            yield link
        finally:
            # Close normally in two cases. If we have sent everything, the kernel goes on delivering
            # it, however slow the reader is. And a reset before the peer's first byte could make
            # its connect fail with no explanation.
            is_polite = link.is_complete or not link.has_data
            if is_polite or len(self._aborting) >= self.settings.max_connections:
                link.close()
            else:
                seconds = min(self.settings.timeout, _SECONDS_TO_ABORT)
                self._aborting.add(task := asyncio.create_task(link.abort(seconds)))
                task.add_done_callback(self._aborting.discard)

    @asynccontextmanager
    async def _coding(self) -> AsyncIterator[tuple[Coding, ExitStack]]:
        """Yield a Coding, and a stack whose reservations last until the models are freed."""
        coding = Coding(self._workers, self._shelf)
        with ExitStack() as reserved:
            try:
                yield coding, reserved
            finally:
                await coding.close()

    async def _secured(self, link: Socket) -> Link:
        settings = self.settings
        if not settings.tls:
            return link
        secured = TlsSocket(link, settings.tls.context, settings.server_name, settings.timeout)
        await secured.shake_hands()
        return secured

    def _own_header(self) -> links.Header | None:
        header = self.settings.header
        return self._limits.fitted(header) if header and self.settings.may_shrink else header

    async def _run(
        self, relay: Relay, read_answer: Callable[[], Awaitable[None]] | None = None
    ) -> None:
        self.relays.add(relay)
        try:
            await relay.run(read_answer)
        finally:
            self.relays.remove(relay)


class Entry(End):
    name = "entry"

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._allowance = Allowance(settings.timeout)

    async def carry(self, accepted: socket.socket) -> None:
        with self._plain(accepted) as plain, self._limits.connection():
            try:
                await self._carry(plain, await self._header_for(plain))
            except OSError:
                if plain.errno and not plain.has_data:
                    raise ProbeError from None
                raise
            finally:
                self._allowance.release(plain)

    async def _header_for(self, plain: Socket) -> links.Header:
        ours = self._own_header()
        assert ours
        small = with_small_model(ours)
        if not self.settings.may_shrink or ours == small:
            return ours
        # Other connections may take memory during the wait.
        if await self._allowance.admit(plain) and self._own_header() == ours:
            return ours
        self._allowance.release(plain)
        return small

    async def _carry(self, plain: Socket, ours: links.Header) -> None:
        timeout = self.settings.timeout
        async with self._coding() as (coding, reserved):
            # Twice, since the exit usually answers with the same model.
            reserved.enter_context(self._limits.memory(2 * model_size(ours)))
            self.metrics.small_models += ours != self.settings.header
            await coding.open_packer(ours)
            with self._link(await connect(self.settings.to, timeout)) as below:
                link = await self._secured(below)
                with suppress(OSError):  # an exit that has hung up may have said why
                    await link.write(links.hello(ours))

                async def read_answer() -> None:
                    theirs, rest = await wire.receive_hello(link, timeout, is_answer=True)
                    self._allowance.hear_answer(plain, is_crowded=theirs == with_small_model(ours))
                    more = model_size(theirs) - model_size(ours)
                    reserved.enter_context(self._limits.memory(more))
                    await coding.open_unpacker(theirs, rest)

                await self._run(Relay(plain, link, coding, timeout), read_answer)


class Exit(End):
    name = "exit"

    async def carry(self, accepted: socket.socket) -> None:
        with self._link(accepted) as below, ExitStack() as place:
            async with _refusing(None if self.settings.tls else below, Refusal.FULL):
                place.enter_context(self._limits.connection())
            link, theirs, rest = await self._greet(below)
            await self._carry(link, theirs, rest)

    async def _greet(self, below: Socket) -> tuple[Link, links.Header, bytes]:
        try:
            link = await self._secured(below)
        except (ssl.SSLError, ConnectionError):
            if below.has_data:
                raise
            raise ProbeError from None
        try:
            async with _refusing(link, Refusal.NOT_UNDERSTOOD):
                return link, *await wire.receive_hello(link, self.settings.timeout)
        except TruncatedError:
            if link.has_data or not link.has_ended:
                raise
            raise ProbeError from None

    async def _carry(self, link: Link, theirs: links.Header, rest: bytes) -> None:
        timeout = self.settings.timeout
        ours = self._own_header() or self._limits.answer_to(theirs)
        async with self._coding() as (coding, reserved):
            async with _refusing(link, Refusal.FULL):
                reserved.enter_context(self._limits.memory(model_size(theirs) + model_size(ours)))
            self.metrics.small_models += ours != (self.settings.header or theirs)
            async with _refusing(link, Refusal.NO_CODEBOOK):
                await coding.open_unpacker(theirs, rest)
                await coding.open_packer(ours)
            async with _refusing(link, Refusal.NO_TARGET):
                target = await connect(self.settings.to, timeout)
            with self._plain(target) as plain:
                relay = Relay(plain, link, coding, timeout)
                with suppress(OSError):  # the relay's first read will fail too
                    await link.write(links.hello(ours))
                try:
                    await self._run(relay)
                except (TruncatedError, ConnectionError):
                    # A health check on the entry's port also gets this far.
                    if link.has_ended and not (relay.has_delivered or plain.errno):
                        raise ProbeError from None
                    raise


@asynccontextmanager
async def _refusing(link: Link | None, refusal: Refusal) -> AsyncIterator[None]:
    """Tell the entry if this step fails."""
    try:
        yield
    except (BitrillError, OSError):
        if link:
            with suppress(OSError):
                await link.write(refusal.encode())
        raise
