"""Records: messages that each decode alone from a codebook, for brokers, caches and rows."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING

from zlib_ng.zlib_ng import crc32

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import CodebookSource, Shelf, candidates_for, key_of
from bitrill._codebooks.priming import open_kernel
from bitrill._coders.table import DEFAULT_CODER, Coder, coder_named, coder_with_id
from bitrill._errors import (
    ChecksumError,
    CorruptDataError,
    OptionError,
    ReservedValueError,
    TrailingDataError,
    TruncatedError,
    UnknownFormatError,
)
from bitrill._frames.keys import CodebookKey, decode_key, encode_key
from bitrill._frames.pieces import CRC_SIZE, MAX_BLOCK, Header, encode_crc
from bitrill._frames.scanner import UNIX_Z_MAGIC
from bitrill._streams.compressor import compress
from bitrill._streams.expander import Expander, checked_limit, output_limit_error

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from bitrill._coders.common.kernel import Kernel

# A record's body has one of three forms. In a bare record they are also the escape bytes: any
# other first byte starts a coded body, so most bare records have no header at all.
# They lie mid-range, as a record that surprises its model starts near 00 or FF.
_LONG, _CODED, _STORED = _ESCAPES = 0xA5, 0xA6, 0xA7

# The first byte of a tagged record.
_CODER_MASK = 0x1F
_NO_CODER = 0x1F  # a stored body, which needs no codebook either
_BUILTIN_FLAG = 0x20
_CHECKSUM_FLAG = 0x40
_LONG_FLAG = 0x80

# Models of other coders and codebooks, as met in tagged records, stay open up to this size.
_OTHER_MODELS_LIMIT = 128 << 20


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
        if len(data) > MAX_BLOCK:
            stream = compress(data, self.coder.name, codebook=self.codebook)
            return (_LONG, stream) if len(stream) < len(data) else (_STORED, data)
        if not data:
            return _STORED, data
        kernel = self._borrow()
        payload = kernel.encode_record(data)
        self._idle.append(kernel)
        if payload is None or len(payload) >= len(data):
            return _STORED, data
        return _CODED, payload

    def decode(self, form: int, body: bytes, max_output: int) -> bytes:
        if form == _LONG:
            return self._decode_stream(body, max_output)
        if len(body) > MAX_BLOCK:
            raise CorruptDataError(f"damaged record: {len(body)} bytes are too many for one block")
        kernel = self._borrow()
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

    def _borrow(self) -> Kernel:
        try:
            return self._idle.pop()
        except IndexError:
            return open_kernel(self.coder, self.options, self.codebook, for_records=True)

    def _check_frame(self, header: Header, codebook: Codebook | None) -> None:
        if (header.coder, header.options, codebook) != (self.coder, self.options, self.codebook):
            raise CorruptDataError("damaged record: its frame names another model than it does")


def read_tag(record: bytes) -> tuple[Coder, CodebookKey, int] | None:
    """A tagged record's coder, codebook and header size, or None if it is stored."""
    if not record:
        raise TruncatedError("truncated record: it is empty")
    tag = record[0]
    if tag & _CODER_MASK == _NO_CODER:
        if tag & (_BUILTIN_FLAG | _LONG_FLAG):
            raise ReservedValueError(
                f"not a tagged record: its first byte, {tag:#04x}, is reserved"
            )
        return None
    coder = coder_with_id(tag & _CODER_MASK)
    try:
        return coder, *decode_key(record, 1, builtin=bool(tag & _BUILTIN_FLAG))
    except IndexError:
        raise TruncatedError("truncated record: it ends inside its header") from None


class RecordCodec:
    """Compresses messages one by one, so that they expand in any order. Threads may share one.

    A tagged record names its coder and codebook, and `codebooks` says where to find others than
    `codebook`, which may be None if this codec only expands. A bare record (`tagged=False`) names
    nothing, so both ends must make their codec alike. Only `checksum=True` detects damage: it
    costs four bytes a record, and such a codec refuses records without one.
    """

    def __init__(
        self,
        codebook: Codebook | str | None,
        coder: str = DEFAULT_CODER,
        *,
        tagged: bool = True,
        checksum: bool = False,
        codebooks: CodebookSource = None,
        max_output: int | None = None,
    ) -> None:
        self._tagged = tagged
        self._checksum = checksum
        self._max_output = checked_limit("max_output", max_output)
        self._shelf = Shelf(codebooks)
        self._others: dict[tuple[int, CodebookKey], RecordModel] = {}
        self._others_lock = threading.Lock()
        self._own: RecordModel | None = None
        row = coder_named(coder)
        if codebook is not None:
            book, *rivals = candidates_for(row, codebook)
            if rivals:
                raise OptionError("records need one codebook, not a choice of several")
            self._own = RecordModel(row, book)
            self._shelf.add(book)
            self._headers = self._make_headers(self._own)
        elif not tagged:
            raise OptionError("bare records do not name their codebook, so the codec needs it")

    def compress(self, data: ReadableBuffer) -> bytes:
        if self._own is None:
            raise OptionError("this RecordCodec was given no codebook, so it can only expand")
        message = data if type(data) is bytes else memoryview(data).tobytes()
        form, body = self._own.encode(message)
        if self._tagged or form != _CODED or not body or body[0] in _ESCAPES:
            body = self._headers[form] + body
        return body + encode_crc(crc32(message)) if self._checksum else body

    def decompress(self, record: ReadableBuffer) -> bytes:
        body = record if type(record) is bytes else memoryview(record).tobytes()
        if not body:
            raise TruncatedError("truncated record: it is empty")
        checked = bool(body[0] & _CHECKSUM_FLAG) if self._tagged else self._checksum
        model, form, start = self._read_tagged(body) if self._tagged else self._read_bare(body)
        if self._checksum and not checked:
            raise ChecksumError("this record has no checksum, and the codec requires one")
        end = len(body) - CRC_SIZE * checked
        if end < start:
            raise TruncatedError("truncated record: it ends before its checksum does")

        data = body[start:end]
        if model is not None:
            data = model.decode(form, data, self._max_output)
        if len(data) > self._max_output:
            raise output_limit_error(self._max_output)
        if checked and encode_crc(crc32(data)) != body[end:]:
            raise ChecksumError("checksum mismatch: the record is damaged")
        return data

    def _make_headers(self, model: RecordModel) -> dict[int, bytes]:
        if not self._tagged:
            return {form: bytes([form]) for form in (_LONG, _CODED, _STORED)}
        checksum = _CHECKSUM_FLAG if self._checksum else 0
        tag = model.coder.wire_id | checksum | (_BUILTIN_FLAG if isinstance(model.key, int) else 0)
        return {
            _CODED: bytes([tag]) + encode_key(model.key),
            _LONG: bytes([tag | _LONG_FLAG]) + encode_key(model.key),
            _STORED: bytes([_NO_CODER | checksum]),
        }

    def _read_bare(self, record: bytes) -> tuple[RecordModel | None, int, int]:
        """Return the model, if the body needs one, the body's form, and where it starts."""
        form = record[0]
        if form not in _ESCAPES:
            return self._own, _CODED, 0
        return None if form == _STORED else self._own, form, 1

    def _read_tagged(self, record: bytes) -> tuple[RecordModel | None, int, int]:
        tag = read_tag(record)
        if tag is None:
            return None, _STORED, 1
        coder, key, start = tag
        return self._model(coder, key), _LONG if record[0] & _LONG_FLAG else _CODED, start

    def _model(self, coder: Coder, key: CodebookKey) -> RecordModel:
        if self._own is not None and self._own.coder is coder and self._own.key == key:
            return self._own
        model = self._others.get((coder.wire_id, key))
        if model is None:
            model = RecordModel(coder, self._shelf.get(key))
            with self._others_lock:
                self._others[coder.wire_id, key] = model
                while _memory_of(self._others) > _OTHER_MODELS_LIMIT:
                    del self._others[next(iter(self._others))]
        return model


def _memory_of(models: dict[tuple[int, CodebookKey], RecordModel]) -> int:
    return sum(
        model.coder.memory(model.options) + model.codebook.sample_size for model in models.values()
    )
