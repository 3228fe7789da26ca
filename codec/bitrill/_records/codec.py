"""Records: messages that each decode alone from a codebook, for brokers, caches and rows."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from zlib_ng.zlib_ng import crc32

from bitrill._codebooks.codebook import Codebook
from bitrill._codebooks.lookup import CodebookSource, Shelf, candidates_for
from bitrill._coders.table import DEFAULT_CODER, Coder, coder_named, coder_with_id
from bitrill._errors import (
    ChecksumError,
    CorruptDataError,
    OptionError,
    ReservedValueError,
    TruncatedError,
)
from bitrill._frames.keys import ID_PREFIX_BYTES, CodebookKey, decode_key, encode_key
from bitrill._frames.pieces import CRC_SIZE, MAX_BLOCK, encode_crc
from bitrill._records.models import CODED, ESCAPES, LONG, STORED, ModelCache, RecordModel
from bitrill._streams.limits import checked_limit, output_limit_error

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# The first byte of a tagged record.
_CODER_MASK = 0x1F
_NO_CODER = 0x1F  # a stored body, which needs no codebook either
_BUILTIN_FLAG = 0x20
_CHECKSUM_FLAG = 0x40
LONG_FLAG = 0x80


def read_tag(record: bytes) -> tuple[Coder, CodebookKey, int] | None:
    """A tagged record's coder, codebook and header size, or None if it is stored."""
    if not record:
        raise TruncatedError("truncated record: it is empty")
    tag = record[0]
    if tag & _CODER_MASK == _NO_CODER:
        if tag & (_BUILTIN_FLAG | LONG_FLAG):
            raise ReservedValueError(
                f"not a tagged record: its first byte, {tag:#04x}, is reserved"
            )
        return None
    coder = coder_with_id(tag & _CODER_MASK)
    try:
        return coder, *decode_key(record, 1, builtin=bool(tag & _BUILTIN_FLAG))
    except IndexError:
        raise TruncatedError("truncated record: it ends inside its header") from None


def model_of_record(record: bytes) -> tuple[str, CodebookKey] | None:
    """The coder and codebook whose primed model a tagged record needs. A stored one needs none."""
    tag = read_tag(record)
    return (tag[0].name, tag[1]) if tag else None


class RecordCodec:
    """Compresses messages one by one, so that they expand in any order. Threads may share one.

    A tagged record names its coder and codebook. `codebooks` says where to find codebooks other
    than `codebook`, which may be None if this codec only expands.

    A bare record (`tagged=False`) names neither, so the writer and the reader must use the same
    arguments. Bare records may also set the model's `memory`, for example to match a small device.

    Damage is detected only with `checksum=True`. That costs four bytes per record, and such a codec
    refuses records without a checksum.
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
        memory: int | str | None = None,
    ) -> None:
        self._coder = coder
        self._tagged = tagged
        self._checksum = checksum
        self._memory = memory
        self._max_output = checked_limit("max_output", max_output)
        self._shelf = Shelf(codebooks)
        self._others = ModelCache()
        self._headers: dict[int, bytes] = {}
        self._own: RecordModel | None = None
        # The header of the common case: a coded record with no checksum.
        self._usual: bytes | None = None
        row = coder_named(coder)
        options = row.settle({} if memory is None else {"memory": memory})
        if tagged and options != row.settle({}):
            raise OptionError(
                "tagged records always use the coder's default memory:"
                " pass tagged=False to use another size"
            )
        if codebook is not None:
            book, *rivals = candidates_for(row, codebook)
            if rivals:
                raise OptionError("records need one codebook, not a choice of several")
            self._own = RecordModel(row, book, options)
            self._shelf.add(book)
            self._headers = self._make_headers(self._own)
            if not checksum:
                self._usual = self._headers[CODED] if tagged else b""
        elif not tagged:
            raise OptionError("bare records do not name their codebook, so the codec needs it")

    def __reduce__(self) -> tuple[object, tuple[Codebook | None, str]]:
        """A copy has the same settings, and opens its own models."""
        rebuild = partial(
            RecordCodec,
            tagged=self._tagged,
            checksum=self._checksum,
            codebooks=self._shelf.source,
            max_output=self._max_output,
            memory=self._memory,
        )
        own = self._own
        return rebuild, (None if own is None else own.codebook, self._coder)

    def compress(self, data: ReadableBuffer) -> bytes:
        if self._own is None:
            raise OptionError("this RecordCodec was given no codebook, so it can only expand")
        message = data if type(data) is bytes else memoryview(data).tobytes()
        form, body = self._own.encode(message)
        if form == CODED and self._usual:
            return self._usual + body
        return self._wrap(message, form, body)

    def decompress(self, record: ReadableBuffer) -> bytes:
        whole = record if type(record) is bytes else memoryview(record).tobytes()
        usual, own = self._usual, self._own
        # A fast path for the common case, since the general steps below would take as long as a
        # fast coder does.
        if (
            own is not None
            and usual is not None
            and 0 < len(whole) <= MAX_BLOCK
            and (whole.startswith(usual) if usual else whole[0] not in ESCAPES)
        ):
            data = own.decode(CODED, whole[len(usual) :], self._max_output)
            return data if len(data) <= self._max_output else self._verify(data, None)
        model, form, body, crc = self._unwrap(whole)
        data = body if model is None else model.decode(form, body, self._max_output)
        return self._verify(data, crc)

    def _wrap(self, message: bytes, form: int, body: bytes) -> bytes:
        if self._tagged or form != CODED or not body or body[0] in ESCAPES:
            body = self._headers[form] + body
        return body + encode_crc(crc32(message)) if self._checksum else body

    def _unwrap(self, record: bytes) -> tuple[RecordModel | None, int, bytes, bytes | None]:
        """Return the model, if the body needs one, the form, the body and any checksum."""
        if not record:
            raise TruncatedError("truncated record: it is empty")
        if self._tagged:
            model, form, start = self._read_tagged(record)
            checked = record[0] & _CHECKSUM_FLAG != 0
        else:
            form, start = (record[0], 1) if record[0] in ESCAPES else (CODED, 0)
            model, checked = None if form == STORED else self._own, self._checksum
        if not checked:
            if self._checksum:
                raise ChecksumError("this record has no checksum, and the codec requires one")
            body, crc = record[start:], None
        elif len(record) - CRC_SIZE < start:
            raise TruncatedError("truncated record: it ends before its checksum does")
        else:
            body, crc = record[start:-CRC_SIZE], record[-CRC_SIZE:]
        if len(body) > MAX_BLOCK and form == CODED:
            raise CorruptDataError(f"damaged record: {len(body)} bytes are too many for one block")
        return model, form, body, crc

    def _verify(self, data: bytes, crc: bytes | None) -> bytes:
        if len(data) > self._max_output:
            raise output_limit_error(self._max_output)
        if crc is not None and encode_crc(crc32(data)) != crc:
            raise ChecksumError("checksum mismatch: the record is damaged")
        return data

    def _make_headers(self, model: RecordModel) -> dict[int, bytes]:
        if not self._tagged:
            return {form: bytes([form]) for form in (LONG, CODED, STORED)}
        checksum = _CHECKSUM_FLAG if self._checksum else 0
        tag = model.coder.wire_id | checksum | (_BUILTIN_FLAG if isinstance(model.key, int) else 0)
        return {
            CODED: bytes([tag]) + encode_key(model.key),
            LONG: bytes([tag | LONG_FLAG]) + encode_key(model.key),
            STORED: bytes([_NO_CODER | checksum]),
        }

    def _read_tagged(self, record: bytes) -> tuple[RecordModel | None, int, int]:
        """Return the model, if the body needs one, the body's form, and where it starts."""
        start = 2 if record[0] & _BUILTIN_FLAG else 1 + ID_PREFIX_BYTES
        tag = record[:start]
        model = self._own if tag == self._headers.get(CODED) else self._others.get(tag)
        if model is None:
            if (named := read_tag(record)) is None:
                return None, STORED, 1
            model = self._open_model(named[0], named[1])
            self._others.add(tag, model)
        return model, LONG if record[0] & LONG_FLAG else CODED, start

    def _open_model(self, coder: Coder, key: CodebookKey) -> RecordModel:
        if self._own is not None and self._own.coder is coder and self._own.key == key:
            return self._own
        return RecordModel(coder, self._shelf.get(key), coder.settle({}))
