"""rill.h through ctypes, in the shape of the Python library, and with its errors."""

import ctypes
import fcntl
import subprocess
from ctypes import POINTER, Structure, byref, c_char, c_char_p, c_int, c_size_t, c_uint64, c_void_p
from functools import cache
from pathlib import Path

import bitrill

ROOT = Path(__file__).parents[2]
BUILD = ROOT / "build/native"
MAX_BLOCK = 1 << 16
NO_LIMIT = 2**64 - 1
CHECK_BLOCKS, BARE, CHECKSUM = 1, 2, 4
NEEDS_INPUT, NEEDS_MODEL, HAS_OUTPUT, STREAM_ENDED = range(4)
_PRIVATE = ("private", c_uint64 * 32)


class Error(Structure):
    _fields_ = [("code", c_int), ("message", c_char_p)]


class Input(Structure):
    _fields_ = [("data", c_char_p), ("size", c_size_t)]


class Output(Structure):
    _fields_ = [("data", c_void_p), ("capacity", c_size_t), ("size", c_size_t)]

    def __init__(self, capacity):
        self._buffer = ctypes.create_string_buffer(capacity)
        super().__init__(ctypes.addressof(self._buffer), capacity, 0)

    def take(self):
        taken, self.size = ctypes.string_at(self.data, self.size), 0
        return taken


class Needs(Structure):
    _fields_ = [("coder", c_int), ("memory", c_size_t), ("codebook", c_char * 9)]


class Codebook(Structure):
    _fields_ = [("id", c_char * 65), ("name", c_char * 65), ("sample_size", c_size_t), _PRIVATE]

    def __init__(self, source):
        """From a file's bytes, or a built-in's name."""
        self._source = source
        if isinstance(source, str):
            call("codebook_builtin", byref(self), source.encode())
        else:
            call("codebook_init", byref(self), source, c_size_t(len(source)))


@cache
def library():
    BUILD.mkdir(parents=True, exist_ok=True)
    with (BUILD / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # the tests may run in several processes
        subprocess.run(
            ["make", "-s", "-f", "codec/native/native.mk", "native"], cwd=ROOT, check=True
        )
    loaded = ctypes.CDLL(str(next(BUILD.glob("librill*.1*"))))
    loaded.rill_code_name.restype = c_char_p
    loaded.rill_model_size.restype = loaded.rill_bound.restype = c_size_t
    return loaded


def call(name, *arguments):
    function = getattr(library(), f"rill_{name}")
    function.restype = POINTER(Error)
    if error := function(*arguments):
        raise error_class(error[0].code)(error[0].message.decode("ascii"))


def error_class(code):
    return getattr(bitrill, library().rill_code_name(code).decode())


def bound(size):
    return library().rill_bound(c_size_t(size))


def coder_id(name):
    coder = c_int()
    call("coder_named", byref(coder), name.encode())
    return coder.value


class Model:
    def __init__(self, coder, memory=0, codebook=None, *, original=None, short_by=0):
        self.coder = coder_id(coder) if isinstance(coder, str) else coder
        self.memory, self._keep = memory, (codebook, original)
        self._as_parameter_ = c_void_p()
        size = library().rill_model_size(self.coder, c_size_t(memory)) - short_by
        self._space = ctypes.create_string_buffer(size + 1)
        place = byref(self._as_parameter_), byref(self._space, 1), c_size_t(size)  # unaligned
        if original:
            call("model_copy", *place, original)
        else:
            call("model_init", *place, self.coder, c_size_t(memory), codebook and byref(codebook))

    def copy(self):
        return Model(self.coder, self.memory, original=self)


class Encoder(Structure):
    _fields_ = [_PRIVATE]

    def __init__(self, model, flags=0, frame_size=0):
        self._model, self._rest = model, b""
        call("encoder_init", byref(self), model, flags, c_uint64(frame_size))

    def compress(self, data, mode, room=None):
        data = self._rest + data
        source, out = Input(data, len(data)), Output(bound(len(data)) if room is None else room)
        call("compress", byref(self), byref(source), byref(out), mode)
        self._rest = data[len(data) - source.size :]
        return out.take()


class Decoder(Structure):
    """`model_for` is given each `Needs` that the last model does not meet."""

    _fields_ = [
        ("event", c_int),
        ("needs", Needs),
        ("suspect", ctypes.c_bool),
        ("live", ctypes.c_bool),
        ("offset", c_uint64),
        ("verified", c_uint64),
        _PRIVATE,
    ]

    def __init__(self, model_for, live=True, max_output=NO_LIMIT, room=MAX_BLOCK):
        self._model_for, self._rest, self._out = model_for, b"", Output(room)
        self.delivered = b""
        library().rill_decoder_init(byref(self), None, c_uint64(max_output))
        self.live = live

    def feed(self, data):
        data = self._rest + data
        source = Input(data, len(data))
        while True:
            call("expand", byref(self), byref(source), byref(self._out))
            self._rest = data[len(data) - source.size :]
            self._deliver()
            if self.event == NEEDS_INPUT:
                return
            if self.event == NEEDS_MODEL:
                self._model = self._model_for(self.needs)
                call("decoder_set_model", byref(self), self._model)

    def finish(self):
        try:
            call("expand_finish", byref(self), byref(Input(self._rest, len(self._rest))))
        finally:
            self._deliver()

    def _deliver(self):
        if not self.suspect:
            self.delivered += self._out.take()


def compress_record(model, flags, message):
    out = Output(bound(len(message)))
    call("record_compress", model, flags, message, c_size_t(len(message)), byref(out))
    return out.take()


def record_needs(record):
    needs = Needs()
    call("record_needs", byref(needs), record, c_size_t(len(record)))
    return needs


def expand_record(model, flags, record, room=4 * MAX_BLOCK):
    out = Output(room)
    call("record_expand", model, flags, record, c_size_t(len(record)), byref(out))
    return out.take()
