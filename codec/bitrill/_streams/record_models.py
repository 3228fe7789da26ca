"""The open models behind a RecordCodec, and the three forms of a record's body."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Container
from contextlib import suppress
from typing import TYPE_CHECKING
from weakref import ref

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import key_of
from bitrill._codebooks.priming import open_kernel, primed_cache
from bitrill._coders.table import Coder
from bitrill._errors import CorruptDataError, TrailingDataError, UnknownFormatError
from bitrill._frames.pieces import MAX_BLOCK, Header
from bitrill._frames.scanner import UNIX_Z_MAGIC
from bitrill._streams.compressor import compress
from bitrill._streams.expander import Expander

if TYPE_CHECKING:
    from bitrill._coders.common.kernel import Kernel

# In a bare record the forms are also the escape bytes: any other first byte starts a coded body,
# so most bare records have no header at all.
# They lie mid-range, as a record that surprises its model starts near 00 or FF.
LONG, CODED, STORED = ESCAPES = 0xA5, 0xA6, 0xA7

_CACHED_MEMORY = 128 << 20
# However large they are: a topic interleaves a few versions, and priming one can take seconds.
_FEWEST_CACHED = 8


class RecordModel:
    """One coder and codebook, with a kernel for each thread that is using them at the moment."""

    def __init__(self, coder: Coder, codebook: Codebook) -> None:
        self.coder = coder
        self.codebook = codebook
        self.options = coder.settle({})
        self.key = key_of(codebook)
        self._idle: list[Kernel] = []

    def encode(self, data: bytes) -> tuple[int, bytes]:
        """Return the form and the body."""
        size = len(data)
        if size > MAX_BLOCK:
            stream = compress(data, self.coder.name, codebook=self.codebook)
            return (LONG, stream) if len(stream) < size else (STORED, data)
        if not data:
            return STORED, data
        try:
            kernel = self._idle.pop()
        except IndexError:
            kernel = self._open_kernel()
        payload = kernel.encode_record(data)
        self._idle.append(kernel)
        if payload is None or len(payload) >= size:
            return STORED, data
        return CODED, payload

    def decode(self, form: int, body: bytes, max_output: int) -> bytes:
        if form == LONG:
            return self._decode_stream(body, max_output)
        if len(body) > MAX_BLOCK:
            raise CorruptDataError(f"damaged record: {len(body)} bytes are too many for one block")
        try:
            kernel = self._idle.pop()
        except IndexError:
            kernel = self._open_kernel()
        try:
            return kernel.decode_record(body)
        finally:
            self._idle.append(kernel)

    def _decode_stream(self, body: bytes, max_output: int) -> bytes:
        if body.startswith(UNIX_Z_MAGIC):
            raise UnknownFormatError("damaged record: it holds a .Z file")
        expander = Expander(
            codebooks=self.codebook,
            max_output=max_output,
            on_frame=self._check_frame,
            one_stream=True,
        )
        data = expander.expand(body)
        if expander.stopped and expander.scanner.unread():
            raise TrailingDataError("damaged record: bytes follow its stream")
        expander.finish()
        return data

    def _open_kernel(self) -> Kernel:
        return open_kernel(self.coder, self.options, self.codebook, for_records=True)

    def _check_frame(self, header: Header, codebook: Codebook | None) -> None:
        if (header.coder, header.options, codebook) != (self.coder, self.options, self.codebook):
            raise CorruptDataError("damaged record: its frame names another model than it does")


class ModelCache:
    """The models that tagged records named most lately, by their tags.

    Each step is atomic under the GIL, so there is no lock for a fork or a signal to find taken.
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
    """Drop what this process has cached of these codebooks. Whoever was handed one keeps it."""
    primed_cache.forget(ids)
    for reference in list(_caches):
        if (cache := reference()) is not None:
            cache.forget(ids)
