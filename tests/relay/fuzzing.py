"""The fuzzer's way into the link's parser. The first byte chooses the direction."""

from bitrill_proto._relay.messages import Answer, Request
from bitrill_proto._relay.reader import REQUEST_NUMBERS, Block, Incoming, Reader
from bitrill_proto._relay.writer import Writer


def read_link(data):
    """Coded blocks are left to the coders' own targets."""
    is_answers = sum(data[:1]) % 2
    reader, bodies = Reader(numbers=0 if is_answers else REQUEST_NUMBERS, models=1), {}
    for piece in reader.read(data[1:]):
        if isinstance(piece, Incoming):
            bodies[piece.request] = piece
            if is_answers:
                Answer.from_head(piece.strings, b"")
            else:
                Request.from_head(piece.strings)
        elif isinstance(piece, Block) and piece.request in bodies:
            bodies[piece.request].add(piece.payload)
        if piece.request in bodies and not bodies[piece.request].missing:
            bodies.pop(piece.request).verified_body()


def link_seeds():
    fields = [(b"content-type", b"application/json"), (b"authorization", b"Bearer t")]
    requests, answers = Writer(), Writer()
    requests.cancel(9)
    for number, path in enumerate((b"/v1/logs", b"/v1/traces", b"/v1/logs")):
        requests.add(number, Request(b"POST", path, fields[:number]).head(), b"body", (4, 1000))
        answers.add(number, Answer(200, b"OK", fields[:1], b"", fields[:number]).head(), b"{}")
    return [b"\0" + requests.take().encode(), b"\1" + answers.take().encode()]
