"""Uses each part of the library. CI runs this where zlib-ng is the only other package."""

import logging
import tempfile
from pathlib import Path

import bitrill
import bitrill.handlers
import bitrill.integers

messages = [b'{"order":%d}\n' % number for number in range(300)]
book = bitrill.Codebook.train("orders", messages, sample_size=512, scrub=True, optimize=True)
assert bitrill.Codebook.from_bytes(book.to_bytes(packed=True)) == book

codec = bitrill.RecordCodec(book)
assert codec.decompress(codec.compress(messages[0])) == messages[0]
for coder in bitrill.coders():
    assert bitrill.decompress(bitrill.compress(b"".join(messages), coder)) == b"".join(messages)

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "app.log.rill")
    handler = bitrill.handlers.RotatingFileHandler(path)
    handler.handle(logging.makeLogRecord({"msg": "started"}))
    handler.close()
    with bitrill.open(path, recover=True) as file:
        assert file.read() == b"started\n"
