"""Sends a codebook, or the samples to train one on.

A server ignores fields that it does not know. So a request with an option that earlier releases
lack is written in a form that they refuse, and they never store a staged version as current.
"""

from typing import Any

from bitrill import BitrillError, Codebook, InvalidCodebookError
from bitrill._engine import naming
from bitrill_client._arguments import checked_number
from bitrill_client._errors import ServiceError
from bitrill_client._replies import CodebookInfo, read_info
from bitrill_client._transport.exchange import OneWayExchange
from bitrill_client._transport.link import Link, Source
from bitrill_client._transport.outbox import Bytes, as_chunks
from bitrill_proto.v1 import codebooks_pb2 as pb


class _Upload(OneWayExchange[CodebookInfo]):
    obstacle = "the start of its input is no longer available to send again"

    @property
    def new_options(self) -> list[str]:
        """The options that are set and that need release 1.2."""
        return [name for name in ("stage", "optimize") if getattr(self._start, name, False)]

    def begin_call(self) -> Any:
        request = super().begin_call()
        return self.request_type(guarded_start=self._start) if self.new_options else request

    def _read(self, response: pb.PutCodebookResponse | pb.TrainCodebookResponse) -> list[Any]:
        self.complete = True
        return [read_info(response.codebook)]


class _Training(_Upload):
    method = "TrainCodebook"
    request_type = pb.TrainCodebookRequest


class _Put(_Upload):
    method = "PutCodebook"
    request_type = pb.PutCodebookRequest

    def _data_request(self, batch: list[bytes]) -> pb.PutCodebookRequest:
        self._unanswered.put_all(batch)
        return pb.PutCodebookRequest(data=b"".join(batch))

    def _window_is_full(self) -> bool:
        return False  # the caller holds the whole codebook anyway


async def put(link: Link, start: pb.PutCodebookStart, codebook: Codebook) -> CodebookInfo:
    return await _upload(link, _Put(start), [codebook.to_bytes()])


async def train(
    link: Link,
    name: str,
    samples: Bytes | Source,
    max_code_length: int,
    sample_size: int,
    scrub: bool,
    optimize: bool,
    stage: bool,
) -> CodebookInfo:
    start = pb.TrainCodebookStart(
        name=naming.check_class_name(name),
        max_code_length=checked_number("max_code_length", max_code_length, bits=32),
        sample_size=checked_number("sample_size", sample_size),
        optimize=optimize,
        stage=stage,
    )
    if scrub:
        # A server that knows nothing of scrubbing then sees no name, and stores nothing.
        start.scrub, start.scrub_name, start.name = True, start.name, ""
    try:
        return await _upload(link, _Training(start), as_chunks(samples))
    except InvalidCodebookError as error:
        if scrub and "class name ''" in str(error):
            raise _too_old("scrub") from None
        raise


async def _upload(link: Link, upload: _Upload, source: Source) -> CodebookInfo:
    try:
        return await link.upload(upload, source)
    except BitrillError as error:
        if upload.new_options and "the first request must be a start" in str(error):
            raise _too_old(" or ".join(upload.new_options)) from None
        raise


def _too_old(action: str) -> ServiceError:
    return ServiceError(f"the server is too old to {action}, so nothing was stored")
