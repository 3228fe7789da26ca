"""The packets of a coded connection, and how to write them. See docs/format/websocket.md."""

from bitrill import Compressor

STREAM_CODERS = ("mix-fast", "mix", "mix-max")  # what a browser can expand

# A message in the stream ends with a byte that says text or binary. The model soon learns that
# byte, so it costs almost nothing.
TEXT_END, BINARY_END = b"\n", b"\1"
# A message outside the stream starts with a "form" byte, which no part of a stream can start with.
# The form's lowest bit is set for binary.
SECRET_FORM = 0
RECORD_FORMS = {"mix-fast": 4, "mix": 6}

_MOST_FRAGMENTS = 4096  # that websockets accepts in one message
_FRAMING_PER_FRAGMENT = 8


def stream_packet(stream: Compressor, data: bytes, is_text: bool) -> bytes:
    """Code a message, or its last fragment."""
    return stream.compress(data + (TEXT_END if is_text else BINARY_END), Compressor.FLUSH_BLOCK)


def secret_packet(data: bytes, is_text: bool) -> bytes:
    return bytes([SECRET_FORM + (not is_text)]) + data


def largest_packet(max_size: int) -> int:
    """The maximum packet size for an incompressible message of `max_size` bytes, with framing."""
    return max_size + max_size // 4096 + 64 + min(max_size, _MOST_FRAGMENTS) * _FRAMING_PER_FRAGMENT
