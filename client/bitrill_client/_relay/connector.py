"""Keeps a link open for one route, to whichever replica accepts it."""

import asyncio
import logging
import random
from contextlib import suppress
from typing import Any

import grpc

from bitrill import BitrillError
from bitrill._engine import slices
from bitrill_client._errors import UnavailableError
from bitrill_client._relay.link import Link
from bitrill_client._relay.settings import Settings
from bitrill_client._transport.status import from_error
from bitrill_daemon.errors import drop_frames
from bitrill_daemon.logs import log, origin_of
from bitrill_proto._relay.messages import Failed, Failure
from bitrill_proto._relay.traffic import Traffic
from bitrill_proto.v1 import relay_pb2 as pb
from bitrill_proto.v1.relay_pb2_grpc import RelayServiceStub

_START_SECONDS = 15.0
_WAIT_SECONDS = 5.0  # the longest that a request waits for a link
_QUICK_TRIES = 6  # requests wait during these attempts, since another replica may be ready
_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 1.0
_STEADY_SECONDS = 1.0  # a link that lasted this long does not count as a failed attempt
_CHANNEL_OPTIONS = (
    # gRPC would ping after nearly every answer, to size its window: 34 bytes for each request.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 1 << 20),
)


class Connector:
    def __init__(
        self, settings: Settings, route: str, is_grpc: bool, models: int, traffic: Traffic
    ) -> None:
        self._settings, self._route, self._traffic = settings, route, traffic
        self._start = pb.RelayStart(
            route=route,
            protocol=pb.RELAY_PROTOCOL_GRPC if is_grpc else pb.RELAY_PROTOCOL_HTTP,
            coder=settings.coder.name,
            options={name: str(value) for name, value in settings.options.items()},
            models=models,
        )
        if settings.codebook:
            self._start.codebook.id = settings.codebook.id
        self._endpoint = settings.endpoint()
        self._channel = self._endpoint.open_channel(grpc.aio, *_CHANNEL_OPTIONS)
        self._link: Link | None = None  # the one that takes new requests
        self._links: dict[Link, asyncio.Task[None]] = {}  # draining ones too
        self._is_settled = asyncio.Event()  # set if there is a link, or if none is expected soon
        self._needs_link = asyncio.Event()
        self._problem = ""
        self._connecting = asyncio.create_task(self._keep_connected())

    async def link(self) -> Link:
        if self._link is None:
            with suppress(TimeoutError):
                async with asyncio.timeout(_WAIT_SECONDS):
                    await self._is_settled.wait()
        if self._link is None:
            raise Failed(Failure.UNAVAILABLE, self._problem or "no link to the server yet")
        return self._link

    async def close(self, seconds: float) -> None:
        """Requests that are unanswered after this long fail."""
        self._connecting.cancel()
        self._link, self._problem = None, "the relay is stopping"
        self._is_settled.set()
        tasks = list(self._links.values())
        for link in self._links:
            link.drain()
        if tasks:
            await asyncio.wait(tasks, timeout=seconds)
        for task in tasks:
            task.cancel()
        await asyncio.gather(self._connecting, *tasks, return_exceptions=True)
        await self._channel.close()

    async def _keep_connected(self) -> None:
        failures, clock = 0, asyncio.get_running_loop().time
        while True:
            try:
                link = await self._open()
            except Exception as error:
                self._note(error)
                failures += 1
            else:
                began = clock()
                await self._use(link)
                failures = 0 if clock() > began + _STEADY_SECONDS else failures + 1
            if failures >= _QUICK_TRIES:
                self._is_settled.set()
            if failures:
                pause = min(_FIRST_PAUSE * 2 ** min(failures, 10), _LONGEST_PAUSE)
                await asyncio.sleep(random.uniform(pause / 2, pause))
            if failures > _QUICK_TRIES and not self._links:
                await self._reload()

    async def _open(self) -> Link:
        settings = self._settings
        stub: Any = RelayServiceStub(self._channel)
        call = stub.Relay(metadata=self._endpoint.metadata)
        try:
            async with asyncio.timeout(_START_SECONDS):
                started = await self._started(call)
        except BaseException:
            call.cancel()
            raise
        count = min(max(started.models, 1), self._start.models)
        models = [
            slices.BlockModel(settings.coder, settings.options, settings.codebook)
            for _ in range(count)
        ]
        log(logging.INFO, "link-opened", route=self._route, models=count)
        return Link(call, models, started.max_body_size, self._traffic)

    async def _started(self, call: Any) -> pb.RelayStarted:
        with suppress(grpc.aio.AioRpcError, asyncio.InvalidStateError):  # the read gives the cause
            await call.write(pb.RelayRequest(start=self._start))
        response = await call.read()
        if not isinstance(response, pb.RelayResponse):
            raise UnavailableError("the server ended the link")
        if response.HasField("error"):
            # Wait for the status, so that the server logs a refusal and not a cancelled call.
            await call.done_writing()
            await call.code()
            raise from_error(response.error)
        return response.started

    async def _use(self, link: Link) -> None:
        """Send new requests over this link until it breaks, or the server asks for a new one."""
        self._link, self._problem = link, ""
        self._links[link] = asyncio.create_task(self._run(link))
        self._needs_link.clear()
        self._is_settled.set()
        await self._needs_link.wait()

    async def _run(self, link: Link) -> None:
        self._traffic.links += 1
        try:
            await link.run(lambda: self._retire(link))
        except Exception as error:
            self._note(error)
        finally:
            self._traffic.links -= 1
            self._retire(link)
            del self._links[link]

    def _retire(self, link: Link) -> None:
        if self._link is link:
            self._link = None
            self._is_settled.clear()
            self._needs_link.set()

    async def _reload(self) -> None:
        """The token or a certificate may have been replaced since the last link."""
        try:
            self._endpoint = self._settings.endpoint()
        except Exception as error:
            self._note(error)
            return
        old, self._channel = self._channel, self._endpoint.open_channel(grpc.aio, *_CHANNEL_OPTIONS)
        await old.close()

    def _note(self, error: Exception) -> None:
        """A cause is logged when it changes, and not at every try."""
        if isinstance(error, grpc.RpcError):
            problem = str(self._endpoint.explain(error))
        elif isinstance(error, TimeoutError):
            problem = f"the server at {self._endpoint.address} does not answer"
        elif isinstance(error, BitrillError | OSError):
            problem = str(error)
        else:
            problem = origin_of(error)
        drop_frames(error)
        if problem != self._problem:
            log(logging.WARNING, "link-failed", route=self._route, cause=problem)
        self._problem = problem
