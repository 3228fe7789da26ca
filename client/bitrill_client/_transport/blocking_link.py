"""Runs calls and exchanges over a blocking gRPC channel."""

import contextvars
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, Generic

import grpc

from bitrill import BitrillError
from bitrill_client._transport import forks
from bitrill_client._transport.endpoint import Endpoint
from bitrill_client._transport.exchange import Exchange, Item
from bitrill_client._transport.link import Connection, Result, Witness
from bitrill_client._transport.outbox import Bytes, in_runs, pieces_of
from bitrill_client._transport.retry import Retry


class BlockingLink:
    def __init__(self, endpoint: Endpoint, witness: Witness) -> None:
        self._endpoint = endpoint
        self.witness = witness
        self._connection = Connection(endpoint, grpc)

    def close(self) -> None:
        if forks.current.can_clean_up() and (channel := self._connection.close()) is not None:
            with forks.using_grpc(briefly=True):
                channel.close()

    async def call(self, method: str, request: Any) -> Any:
        retry = self._endpoint.retry_of(method)
        while True:
            try:
                with forks.using_grpc(briefly=True):
                    answer = self._invoke(method, request, retry)
                    return list(answer) if isinstance(answer, Iterator) else answer
            except grpc.RpcError as status:
                error = self._endpoint.explain(status)
            self.witness(error)
            time.sleep(retry.pause_after(error))

    async def upload(self, exchange: Exchange[Result], source: Iterable[Bytes]) -> Result:
        [result] = self.stream(exchange, iter(in_runs(source)), None)
        return result

    async def offload(self, work: Callable[..., Result], *args: Any) -> Result:
        return work(*args)

    def stream(
        self, exchange: Exchange[Item], source: Iterator[Bytes], timeout: float | None
    ) -> Generator[Item, None, None]:
        retry = Retry(timeout or self._endpoint.timeout, self._endpoint.retry_for)
        pump, process = _Pump(exchange), forks.current
        with forks.using_grpc(briefly=False):
            try:
                pump.start(source)
                while True:
                    error = yield from self._attempt(exchange, pump, retry)
                    if process is not forks.current:
                        raise forks.inherited_stream()
                    if exchange.complete:
                        return
                    self.witness(error)
                    if retry.resumes(error):
                        pump.rest(self._endpoint, retry.time_left())
                    time.sleep(pump.recover(error, retry))
            finally:
                if process.can_clean_up():
                    pump.stop()

    def _attempt(
        self, exchange: Exchange[Item], pump: "_Pump[Item]", retry: Retry
    ) -> Generator[Item, None, BitrillError | None]:
        """The items of one call, and then the error that ended it."""
        process = forks.current
        call = self._invoke(exchange.method, pump.begin_call(), retry)
        try:
            for response in call:
                yield from pump.receive(response)
                if process is not forks.current:
                    break
        except grpc.RpcError as status:
            return self._endpoint.explain(status)
        except BitrillError as reported:
            return reported
        finally:
            if process.can_clean_up():
                call.cancel()
        return None

    def _invoke(self, method: str, request: Any, retry: Retry) -> Any:
        try:
            answer = self._connection.method(method)(
                request, timeout=retry.begin_attempt(), metadata=self._endpoint.metadata
            )
        except ValueError:
            self._endpoint.check_open()
            raise
        if isinstance(answer, Iterator):
            forks.current.track(answer)
        return answer


class _Pump(Generic[Item]):
    """Shares an exchange between three threads: ours reads the source, gRPC's sends the requests,
    and the caller's takes the responses.

    Reading apart from sending is what batches without waiting: whatever the source gave during one
    send goes out in the next.
    """

    def __init__(self, exchange: Exchange[Item]) -> None:
        self._exchange = exchange
        self._lock = threading.Lock()
        self._room = threading.Condition(self._lock)
        self._work = threading.Condition(self._lock)
        self._sender_is_idle = False
        self._call_number = 0
        self._stopped = False

    def start(self, source: Iterator[Bytes]) -> None:
        # A daemon, because nothing can interrupt a source that blocks.
        run = contextvars.copy_context().run
        threading.Thread(None, run, "bitrill-input", (self._feed, source), daemon=True).start()

    def begin_call(self) -> Iterator[Any]:
        with self._lock:
            return self._requests(self._exchange.begin_call(), self._call_number)

    def receive(self, response: Any) -> list[Item]:
        with self._lock:
            items = self._exchange.receive(response)
            if self._exchange.waiting:
                self._work.notify_all()
            return items

    def rest(self, endpoint: Endpoint, timeout: float | None) -> None:
        """Wait for input, with no call open."""
        with self._lock, endpoint.waking(self._wake):
            self._dismiss_sender()
            self._sender_is_idle = True
            self._work.wait_for(lambda: endpoint.closed or self._exchange.has_work(), timeout)

    def _wake(self) -> None:
        with self._lock:
            self._work.notify_all()

    def recover(self, error: BitrillError | None, retry: Retry) -> float:
        with self._lock:
            self._dismiss_sender()
            return self._exchange.recover(error, retry)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            self._exchange.close()
            self._dismiss_sender()
            self._room.notify()

    def _dismiss_sender(self) -> None:
        self._call_number += 1
        self._work.notify_all()

    def _feed(self, source: Iterator[Bytes]) -> None:
        exchange, lock, error = self._exchange, self._lock, None
        try:
            for chunk in source:
                for piece in pieces_of(chunk):
                    with lock:
                        has_room = exchange.put(piece)
                        if self._sender_is_idle:
                            self._sender_is_idle = False
                            self._work.notify_all()
                        while not (has_room or self._stopped):
                            self._room.wait()
                            has_room = exchange.has_room()
                        if self._stopped:
                            return
        except BaseException as raised:
            error = raised
        with self._lock:
            exchange.end_input(error)
            self._work.notify_all()

    def _requests(self, request: Any, call_number: int) -> Iterator[Any]:
        while request is not None:
            yield request
            request = self._await_request(call_number)

    def _await_request(self, call_number: int) -> Any | None:
        with self._lock:
            while call_number == self._call_number:
                request = self._exchange.next_request()
                if request is not None or self._exchange.all_sent:
                    self._room.notify()
                    return request
                self._sender_is_idle = True
                self._work.wait()
        return None
