"""The open models behind a RecordCodec, and the three forms of a record's body."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Container, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from weakref import ref

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import key_of
from bitrill._codebooks.priming import open_kernel, primed_cache
from bitrill._coders.common.options import Value
from bitrill._coders.table import Coder
from bitrill._errors import CorruptDataError, TrailingDataError, UnknownFormatError
from bitrill._frames.pieces import MAX_BLOCK, Header
from bitrill._frames.scanner import UNIX_Z_MAGIC
from bitrill._streams.compressor import Compressor
from bitrill._streams.expander import Expander, expand_chunks

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel

# In a bare record, the form values are also the escape bytes. Any other first byte starts a coded
# body, so most bare records have no header at all. The values are in the middle of the range,
# because a record that its model predicts badly starts near 00 or FF.
LONG, CODED, STORED = ESCAPES = 0xA5, 0xA6, 0xA7

_PIECE_SIZE = 1024
_CACHED_MEMORY = 128 << 20
# Keep this many models however large they are, since a topic may interleave a few versions, and
# priming one can take seconds.
_FEWEST_CACHED = 8


def shorter_form(data: bytes, form: int, body: bytes | None) -> tuple[int, bytes]:
    return (STORED, data) if body is None or len(body) >= len(data) else (form, body)


class RecordModel:
    """One coder and codebook, with a kernel for each thread that is using them at the moment."""

    def __init__(self, coder: Coder, codebook: Codebook, options: dict[str, Value]) -> None:
        self.coder = coder
        self.codebook = codebook
        self.options = options
        self.key = key_of(codebook)
        self._idle: list[Kernel] = []

    def encode(self, data: bytes) -> tuple[int, bytes]:
        """Return the form and the body."""
        if len(data) > MAX_BLOCK:
            return shorter_form(data, LONG, b"".join(self.encode_stream(data)))
        if not data:
            return STORED, data
        try:
            kernel = self._idle.pop()
        except IndexError:
            kernel = self._open_kernel()
        payload = kernel.encode_record(data)
        self._idle.append(kernel)
        return shorter_form(data, CODED, payload)

    def decode(self, form: int, body: bytes, max_output: int) -> bytes:
        if form == LONG:
            return b"".join(self.decode_stream(body, max_output))
        try:
            kernel = self._idle.pop()
        except IndexError:
            kernel = self._open_kernel()
        try:
            return kernel.decode_record(body)
        finally:
            self._idle.append(kernel)

    def encode_stream(self, data: bytes) -> Iterator[bytes]:
        """The body of a long record, block by block."""
        options: dict[str, Any] = self.options
        compressor = Compressor(self.coder.name, codebook=self.codebook, **options)
        for start in range(0, len(data), MAX_BLOCK):
            yield compressor.compress(memoryview(data)[start : start + MAX_BLOCK])
        yield compressor.flush()

    def decode_stream(self, body: bytes, max_output: int) -> Iterator[bytes]:
        if body.startswith(UNIX_Z_MAGIC):
            raise UnknownFormatError("damaged record: it holds a .Z file")
        expander = Expander(
            codebooks=self.codebook,
            max_output=max_output,
            on_frame=self._check_frame,
            one_stream=True,
            live=False,
        )
        # Feed the input in pieces, since many frames without output could otherwise make one step
        # arbitrarily long.
        pieces = (body[at : at + _PIECE_SIZE] for at in range(0, len(body), _PIECE_SIZE))
        for output in expand_chunks(expander, pieces, MAX_BLOCK - 1):
            if expander.stopped and expander.scanner.offset < len(body):
                raise TrailingDataError("damaged record: bytes follow its stream")
            yield output

    def _open_kernel(self) -> Kernel:
        return open_kernel(self.coder, self.options, self.codebook, for_records=True)

    def _check_frame(self, header: Header, codebook: Codebook | None) -> None:
        if (header.coder, header.options, codebook) != (self.coder, self.options, self.codebook):
            raise CorruptDataError("damaged record: its frame names another model than it does")


class ModelCache:
    """The models that tagged records named most recently, by their tags.

    Each step is atomic under the GIL, so it needs no lock, which a fork or a signal handler could
    find held.
    """

    def __init__(self) -> None:
        self._models: OrderedDict[bytes, RecordModel] = OrderedDict()
        _caches.add(ref(self, _caches.discard))

    def get(self, tag: bytes) -> RecordModel | None:
        try:
            self._models.move_to_end(tag)
            return self._models[tag]
        except KeyError:
            return None

    def add(self, tag: bytes, model: RecordModel) -> None:
        self._models[tag] = model
        while len(self._models) > _FEWEST_CACHED and self._memory() > _CACHED_MEMORY:
            with suppress(KeyError):
                self._models.popitem(last=False)

    def forget(self, codebook_ids: Container[str]) -> None:
        for tag, model in list(self._models.items()):
            if model.codebook.id in codebook_ids:
                self._models.pop(tag, None)

    def _memory(self) -> int:
        models = list(self._models.values())
        return sum(each.coder.memory(each.options) + each.codebook.sample_size for each in models)


_caches: set[ref[ModelCache]] = set()


def forget_codebooks(ids: Container[str]) -> None:
    """Drop this process's cached models of these codebooks. Models in use are not affected."""
    primed_cache.forget(ids)
    for reference in list(_caches):
        if (cache := reference()) is not None:
            cache.forget(ids)
