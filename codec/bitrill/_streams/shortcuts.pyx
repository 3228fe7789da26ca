"""The methods that run for every message, as base classes of the streams.

In Python they would add half to the time of a fast coder. Each handles only a message that is one
block of an open frame, and leaves all other input to its subclass.

A signal that arrives while the coder runs is handled before the method returns. If its handler
raises, the output is lost, and so the stream fails.
"""

from operator import index

from cpython.exc cimport PyErr_CheckSignals
from cpython.pyport cimport PY_SSIZE_T_MAX

from bitrill._frames.open_frame cimport OpenFrame
from bitrill._streams.turn cimport Turn

CONTINUE, FLUSH_BLOCK, FLUSH_FRAME = range(3)


def byte_view(data):
    view = memoryview(data)
    return view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes()


cdef class CompressorBase:
    cdef readonly Turn _turn
    cdef public OpenFrame _shortcut

    def __cinit__(self):
        self._turn = Turn(type(self).__name__)

    def compress(self, data, mode=CONTINUE):
        """Return the next output. With CONTINUE, less than one block of input may be held back.

        After FLUSH_BLOCK all data so far can be decoded from all output so far, and the model is
        kept. FLUSH_FRAME ends the stream, and further data starts another.
        """
        view = data if type(data) is bytes else byte_view(data)
        self._turn.take()
        try:
            packet = self.try_shortcut(view) if mode == FLUSH_BLOCK else None
            return self._compress(view, mode) if packet is None else packet
        finally:
            self._turn.end()

    cdef object try_shortcut(self, message):
        cdef OpenFrame frame = self._shortcut
        if frame is None:
            return None
        try:
            packet = frame.write_message(message)
            PyErr_CheckSignals()
        except BaseException:
            self._end_for_good()
            raise
        return packet


cdef class ExpanderBase:
    cdef public OpenFrame _shortcut
    cdef public bint stopped

    def expand(self, data, max_length=-1):
        """Return up to `max_length` bytes, or all there are if it is negative."""
        return self.expand_up_to(data, max_length)

    cdef object expand_up_to(self, data, max_length):
        cdef Py_ssize_t most = PY_SSIZE_T_MAX
        if not max_length < 0:
            most = min(index(max_length), most)
        cdef OpenFrame frame = self._shortcut
        if frame is None or type(data) is not bytes:
            return self._expand(data, most)
        try:
            message = frame.read_message(data, most)
            PyErr_CheckSignals()
        except BaseException as error:
            self._fail(error)
            raise
        if message is None:
            return self._expand(b"" if frame.excess else data, most)
        return message


cdef class DecompressorBase:
    cdef readonly Turn _turn
    cdef readonly ExpanderBase _expander

    def __init__(self, ExpanderBase expander not None):
        self._turn, self._expander = Turn(type(self).__name__), expander

    def decompress(self, data, max_length=-1):
        """Return up to `max_length` bytes, or all there are if it is negative."""
        if self._expander is None:
            raise TypeError("Decompressor.__init__ was not called")
        cdef Turn turn = self._turn
        turn.take()
        try:
            if self._expander.stopped and self.eof:
                raise EOFError("the stream has already ended")
            return self._expander.expand_up_to(data, max_length)
        finally:
            turn.end()
