"""Runs calls and exchanges over an asyncio gRPC channel."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic

import grpc

from bitrill import BitrillError
from bitrill_client._transport import forks
from bitrill_client._transport.endpoint import Endpoint
from bitrill_client._transport.exchange import Exchange, Item
from bitrill_client._transport.link import Connection, Result, Source, Witness
from bitrill_client._transport.outbox import Run, in_runs, pieces_of
from bitrill_client._transport.retry import Retry


class AsyncLink:
    def __init__(self, endpoint: Endpoint, witness: Witness) -> None:
        self._endpoint = endpoint
        self.witness = witness
        self._connection = Connection(endpoint, grpc.aio)
        self._loop: asyncio.AbstractEventLoop | None = None

    async def close(self) -> None:
        if (channel := self._connection.close()) is not None:
            await channel.close(None)
            # gRPC's thread runs until the last call is freed, and failed calls are in reference
            # cycles.
            forks.current.has_garbage = True

    async def call(self, method: str, request: Any) -> Any:
        retry = self._endpoint.retry_of(method)
        while True:
            call = self._invoke(method, request, retry)
            try:
                with self._ending(call):
                    if isinstance(call, AsyncIterable):
                        return [response async for response in call]
                    return await call
            except BitrillError as error:
                self.witness(error)
                pause = retry.pause_after(error)
            await asyncio.sleep(pause)

    async def upload(self, exchange: Exchange[Result], source: Source) -> Result:
        [result] = [item async for item in self.stream(exchange, source, None)]
        return result

    async def offload(self, work: Callable[..., Result], *args: Any) -> Result:
        return await asyncio.to_thread(work, *args)

    async def stream(
        self, exchange: Exchange[Item], source: Source, timeout: float | None
    ) -> AsyncGenerator[Item, None]:
        retry = Retry(timeout or self._endpoint.timeout, self._endpoint.retry_for)
        pump, process = _Pump(exchange), forks.current
        feeder = asyncio.create_task(pump.feed(source))
        try:
            while True:
                error = None
                call = self._invoke(exchange.method, None, retry)
                sender = asyncio.create_task(pump.send(call, exchange.begin_call()))
                try:
                    with self._ending(call):
                        async for response in call:
                            for item in pump.receive(response):
                                yield item
                            if process is not forks.current:
                                raise forks.inherited_stream()
                except BitrillError as reported:
                    error = reported
                finally:
                    sender.cancel()
                if exchange.complete:
                    return
                self.witness(error)
                if retry.resumes(error):
                    await pump.rest(self._endpoint, retry.time_left())
                await asyncio.sleep(exchange.recover(error, retry))
        finally:
            feeder.cancel()
            exchange.close()

    def _invoke(self, method: str, request: Any, retry: Retry) -> Any:
        if not self._connection.is_open:
            self._loop = asyncio.get_running_loop()
        elif self._loop is not asyncio.get_running_loop():
            raise RuntimeError("an AsyncClient belongs to the event loop that first used it")
        return self._connection.method(method)(
            request, timeout=retry.begin_attempt(), metadata=self._endpoint.metadata
        )

    @contextmanager
    def _ending(self, call: Any) -> Iterator[None]:
        """Leave no call running, and let only our own errors out."""
        process = forks.current
        process.track(call)
        try:
            yield
        except grpc.RpcError as status:
            raise self._endpoint.explain(status) from None
        except asyncio.CancelledError:
            # This is also how gRPC reports that its channel was closed.
            task = asyncio.current_task()
            if task is not None and not task.cancelling():
                self._endpoint.check_open()
            raise
        finally:
            if process is forks.current:
                call.cancel()


class _Pump(Generic[Item]):
    """Shares an exchange between three tasks: one reads the source, one sends the requests, and
    the caller's takes the responses."""

    def __init__(self, exchange: Exchange[Item]) -> None:
        self._exchange = exchange
        self._room = asyncio.Event()
        self._work = asyncio.Event()

    async def feed(self, source: Source) -> None:
        error = None
        try:
            if isinstance(source, AsyncIterable):
                async for chunk in source:
                    for piece in pieces_of(chunk):
                        if not self._put(piece):
                            await self._await_room()
            else:
                for chunk in in_runs(source):
                    for piece in pieces_of(chunk):
                        if not self._put(piece):
                            await self._await_room()
        except (Exception, asyncio.CancelledError) as raised:
            # If this task itself was cancelled, the stream is over and nobody reads the error.
            error = raised
        self._exchange.end_input(error)
        self._work.set()

    def _put(self, piece: bytes | Run) -> bool:
        self._work.set()
        return self._exchange.put(piece)

    async def _await_room(self) -> None:
        while not self._exchange.has_room():
            self._room.clear()
            await self._room.wait()

    async def send(self, call: Any, request: Any) -> None:
        # Whatever stops a write also ends the responses, whose reader reports it.
        with suppress(grpc.RpcError, grpc.aio.InternalError, asyncio.InvalidStateError):
            while request is not None:
                await call.write(request)
                request = await self._await_request()
            await call.done_writing()

    async def _await_request(self) -> Any | None:
        while (request := self._exchange.next_request()) is None and not self._exchange.all_sent:
            self._work.clear()
            await self._work.wait()
        self._room.set()
        return request

    async def rest(self, endpoint: Endpoint, timeout: float | None) -> None:
        """Wait for input, with no call open."""
        with endpoint.waking(self._work.set), suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while not (endpoint.closed or self._exchange.has_work()):
                    self._work.clear()
                    await self._work.wait()

    def receive(self, response: Any) -> list[Item]:
        if self._exchange.waiting:
            self._work.set()
        return self._exchange.receive(response)
