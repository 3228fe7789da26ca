"""How the tests get data from the library."""

import bitrill
from tests.reference.table import CODERS


def flushed(messages, coder, **settings):
    compressor = bitrill.Compressor(coder, **settings)
    packets = [compressor.compress(message, compressor.FLUSH_BLOCK) for message in messages]
    return b"".join(packets) + compressor.flush()


def coder_id(name):
    return bitrill.compress(b"", name)[5]


SPECIFIED = {name: CODERS[coder_id(name)] for name in bitrill.coders() if coder_id(name) in CODERS}
# In Python these read only a few kilobytes a second, so they have smaller tests of their own.
MIXERS = ["mix", "mix-max", "mix-fast"]
QUICK = {name: coder for name, coder in SPECIFIED.items() if name not in MIXERS}
PRIMABLE = [name for name, coder in QUICK.items() if coder.takes_codebook]
