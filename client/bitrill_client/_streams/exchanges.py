"""The Compress and Expand exchanges, and how each resumes after a break. No I/O."""

from typing import Any

from bitrill._engine import format_size
from bitrill_client._transport.exchange import WINDOW_SIZE, Exchange, OneWayExchange
from bitrill_client._transport.outbox import Part, Pieces, coalesced
from bitrill_proto._transport import BATCH_SIZE
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_proto.v1.common_pb2 import CodebookSelector

_MOST_HELD_BACK = 64 << 10


def compression(start: pb.CompressStart) -> Exchange[bytes]:
    if start.format == pb.FORMAT_Z:
        return _ZCompression(start)
    return _BulkCompression(start) if start.bulk else _FlushedCompression(start)


class _FramedCompression(Exchange[bytes]):
    """After a break it closes the open frame, and sends the rest into a new one."""

    method = "Compress"
    request_type = pb.CompressRequest

    def __init__(self, start: pb.CompressStart) -> None:
        super().__init__(start)
        self._end_marker = b""
        self._held: list[bytes] = []  # output that goes at the front of the next item

    def _note(self, response: pb.CompressResponse) -> None:
        if response.HasField("codebook"):
            self._start.codebook.CopyFrom(CodebookSelector(id=response.codebook.id))
            self._start.resumed = True
        if response.HasField("resume"):
            self._end_marker = response.resume.end_marker
            self._advanced |= response.resume.input_offset > 0
        self.complete = response.HasField("totals")

    def _item(self, output: bytes) -> bytes:
        item = b"".join([*self._held, output])
        self._held.clear()
        return item

    def _rewind(self) -> None:
        self._held.append(self._end_marker)
        self._end_marker = b""


class _FlushedCompression(_FramedCompression):
    """One item for each of the caller's chunks, and one for the finish."""

    def _read(self, response: pb.CompressResponse) -> list[bytes]:
        self._note(response)
        outputs = response.outputs[:]
        if self.complete:
            return [self._item(b"".join(outputs))]
        pieces = self._take_answered(len(outputs))
        if not self._held and Part not in map(type, pieces):
            return outputs
        items = []
        for piece, output in zip(pieces, outputs, strict=True):
            if type(piece) is Part:
                self._held.append(output)
            else:
                items.append(self._item(output) if self._held else output)
        return items


class _BulkCompression(_FramedCompression):
    """Items as blocks fill. What the server holds back stays unanswered, to be sent again."""

    _coded = 0  # how much of this call's input the output holds

    def _rewind(self) -> None:
        super()._rewind()
        self._coded = 0

    def _awaits_an_answer(self) -> bool:
        return self._unanswered.size >= _MOST_HELD_BACK

    def _window_is_full(self) -> bool:
        # Not by count: the server may need thousands of small chunks to fill one block.
        return self._unanswered.size >= WINDOW_SIZE

    def _data_request(self, batch: list[bytes]) -> Any:
        return super()._data_request(coalesced(batch))

    def _read(self, response: pb.CompressResponse) -> list[bytes]:
        self._note(response)
        if response.HasField("resume"):
            self._unanswered.drop(response.resume.input_offset - self._coded)
            self._coded = response.resume.input_offset
        return [self._item(output) for output in response.outputs if output]


class _ZCompression(OneWayExchange[bytes]):
    method = "Compress"
    request_type = pb.CompressRequest
    obstacle = "the .Z format has no frames"

    def _read(self, response: pb.CompressResponse) -> list[bytes]:
        self.complete = response.HasField("totals")
        items = [output for output in response.outputs if output]
        if items:
            self._can_start_over = False
        return items


class Expansion(Exchange[bytes]):
    """After a break it replays the current frame, and skips the output that it has delivered."""

    method = "Expand"
    request_type = pb.ExpandRequest

    def __init__(self, max_output: int | None, replay_limit: int) -> None:
        super().__init__(pb.ExpandStart(max_output=max_output))
        self._replay_limit = replay_limit
        self._replay = Pieces()  # the answered input that a replay may need
        self._answered_size = 0  # this and the other offsets count within the current call
        self._frame = pb.ExpandResume()
        self._received = 0
        self._delivered = 0  # ahead of `_received` during a replay

    def close(self) -> None:
        super().close()
        self._replay = Pieces()

    def _read(self, response: pb.ExpandResponse) -> list[bytes]:
        outputs = response.outputs[:]
        self.complete = response.HasField("totals")
        if response.HasField("resume"):
            # A part of a message would keep the whole of it in memory.
            self._frame.CopyFrom(response.resume)
        if not self.complete:
            self._keep(self._take_answered(len(outputs) - response.last_output_continues))

        if self._received < self._delivered:
            return self._less_the_repeated(outputs)
        size = sum(map(len, outputs))
        self._delivered = self._received = self._received + size
        self._advanced |= size > 0
        return list(filter(None, outputs))

    def _less_the_repeated(self, outputs: list[bytes]) -> list[bytes]:
        items = []
        for output in outputs:
            repeated = self._delivered - self._received
            self._received += len(output)
            if self._received > self._delivered:
                items.append(output[repeated:])
                self._delivered = self._received
                self._advanced = True
        return items

    def _keep(self, answered: list[bytes]) -> None:
        replay = self._replay
        self._answered_size += sum(map(len, answered))
        for piece in coalesced(answered):
            replay.put_compactly(piece)
        kept = max(0, self._answered_size - self._frame.input_offset)
        if kept > self._replay_limit:
            # This frame is too long to replay, but the next one may have begun without being
            # reported yet.
            kept = min(self._replay_limit, BATCH_SIZE)
        while replay and replay.size - len(replay[0]) >= kept:
            replay.take(1)

    def _obstacle(self) -> str | None:
        needed = self._answered_size - self._frame.input_offset
        if needed <= min(self._replay.size, self._replay_limit):
            return None
        return f"its frame is longer than the replay limit of {format_size(self._replay_limit)}"

    def _rewind(self) -> None:
        replay_offset = self._answered_size - self._replay.size
        self._unanswered.put_back(self._replay.take(len(self._replay)))
        self._unanswered.drop(self._frame.input_offset - replay_offset)
        self._delivered -= self._frame.output_offset
        if self._start.HasField("max_output"):
            self._start.max_output -= self._frame.output_offset
        self._frame.Clear()
        self._answered_size = self._received = 0
