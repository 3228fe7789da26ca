"""One endpoint's options, and the codebooks and records that its connections share."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable

from bitrill import Codebook, Compressor, OptionError, RecordCodec
from bitrill._engine import coder_named
from bitrill_client.websocket._packets import RECORD_FORMS, STREAM_CODERS

DEFAULT_CODER = "mix-fast"
DEFAULT_CHECK = "checkpoint"
_DEFAULT_MEMORY = 64 << 10
_KEPT_CODEBOOKS = 4
_CACHED_BYTES = 16 << 20
_BYTES_PER_ENTRY = 300  # what Python needs for a cached record, besides its data

CodebookOption = Codebook | Callable[[], Codebook | None] | None


class SharedCodebook:
    """A codebook, and the record models of all the connections that agreed on it."""

    def __init__(self, codebook: Codebook) -> None:
        self.codebook = codebook
        # A codec opens its model when it is first used.
        self.codecs = {coder: RecordCodec(codebook, coder, tagged=False) for coder in RECORD_FORMS}


class Coding:
    def __init__(
        self,
        coder: str,
        memory: int | str | None,
        codebook: CodebookOption,
        max_memory: int | None,
        check: str,
    ) -> None:
        row, mix = coder_named(coder), coder_named("mix")
        if row.name not in STREAM_CODERS:
            names = ", ".join(STREAM_CODERS)
            raise OptionError(f"a WebSocket's coder must be one of {names}, not {row.name}")
        if memory is None and row.name == DEFAULT_CODER:
            memory = _DEFAULT_MEMORY
        options = row.settle({} if memory is None else {"memory": memory})
        if max_memory is None:
            max_memory = max(row.memory(options), mix.memory(mix.settle({})))
        elif not isinstance(max_memory, int) or max_memory < 0:
            raise OptionError(f"max_memory must be a number of bytes, not {max_memory!r}")
        self.max_memory = max_memory
        self._coder = row.name
        self._memory = options["memory"]
        self._check = check
        self._codebook = codebook
        self._held: OrderedDict[str, SharedCodebook] = OrderedDict()
        self._records: OrderedDict[tuple[str, bytes, bool], bytes] = OrderedDict()
        self._cached_bytes = 0
        # Both raise for a bad option, which should not wait for the first connection.
        self.current_codebook()
        self.compressor(None)

    def current_codebook(self) -> SharedCodebook | None:
        codebook = self._codebook() if callable(self._codebook) else self._codebook
        if codebook is None:
            return None
        if not isinstance(codebook, Codebook):
            raise TypeError(
                "codebook must be a Codebook, or a function that returns one,"
                f" not {type(codebook).__name__}"
            )
        shared = self._held.pop(codebook.id, None) or SharedCodebook(codebook)
        self._held[codebook.id] = shared
        if len(self._held) > _KEPT_CODEBOOKS:
            self._held.popitem(last=False)
        return shared

    def codebooks(self) -> list[SharedCodebook]:
        """The current codebook and the few before it, newest first."""
        self.current_codebook()
        return list(reversed(self._held.values()))

    def compressor(self, shared: SharedCodebook | None) -> Compressor:
        codebook = None if shared is None else shared.codebook
        return Compressor(self._coder, memory=self._memory, codebook=codebook, check=self._check)

    def record(self, shared: SharedCodebook, data: bytes, is_text: bool) -> bytes:
        """A packet that any connection with the codebook can expand.

        Recent ones are cached, as clients with their own queues reach a message at different times.
        """
        key = shared.codebook.id, data, is_text
        packet = self._records.get(key)
        if packet is None:
            coder = self._coder if self._coder in RECORD_FORMS else "mix"
            form = bytes([RECORD_FORMS[coder] + (not is_text)])
            packet = self._records[key] = form + shared.codecs[coder].compress(data)
            self._cached_bytes += len(data) + len(packet) + _BYTES_PER_ENTRY
            while self._cached_bytes > _CACHED_BYTES and len(self._records) > 1:
                (_, old_data, _), old_packet = self._records.popitem(last=False)
                self._cached_bytes -= len(old_data) + len(old_packet) + _BYTES_PER_ENTRY
        return packet
