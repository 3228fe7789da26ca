"""Lets a sender that is shutting down get the answers to its open calls.

HTTP/2 lets open streams finish after a GOAWAY frame, and gRPC for Java relies on that. But h2
refuses to send anything once it has read one. So the frame is given a type that h2 must ignore, and
the sender closes the connection when it is done.
"""

_PREFACE_SIZE, _HEADER_SIZE = 24, 9
_TYPE_OFFSET = 3  # after the payload's length
_GOAWAY, _UNKNOWN_TYPE = 0x07, 0xFF


class GoawayFilter:
    """For all that one sender writes on a connection."""

    def __init__(self) -> None:
        self._partial_header = b""
        self._next_header = _PREFACE_SIZE  # its offset in the bytes that come next

    def apply(self, received: bytes) -> bytes:
        data, at = self._partial_header + received, self._next_header
        goaways = []
        while at + _HEADER_SIZE <= len(data):
            if data[at + _TYPE_OFFSET] == _GOAWAY:
                goaways.append(at)
            at += _HEADER_SIZE + int.from_bytes(data[at : at + _TYPE_OFFSET], "big")
        self._partial_header, self._next_header = data[at:], max(at - len(data), 0)
        if not goaways:
            return data[:at]
        changed = bytearray(data[:at])
        for start in goaways:
            changed[start + _TYPE_OFFSET] = _UNKNOWN_TYPE
        return bytes(changed)
