"""Which samples there must be. They follow from the table of coders."""

from itertools import product
from typing import NamedTuple

import bitrill
from bitrill._codebooks.references import BUILTIN_CLASSES
from bitrill._coders.table import CODERS
from tests.golden import files
from tests.golden.inputs import messages_of

TRAINED = "orders-1"


class Recipe(NamedTuple):
    kind: str  # "stream" or "record"
    coder: str
    input: str
    settings: dict  # keywords of Compressor or RecordCodec, with the codebook by its name

    def __str__(self):
        settings = (f"{name}={value}" for name, value in self.settings.items())
        return " ".join([self.coder, self.kind, self.input, *settings])

    def data(self):
        return b"".join(messages_of(self.input))

    def compress(self):
        if self.kind == "record":
            return self._record_codec().compress(self.data())
        compressor = bitrill.Compressor(self.coder, **self._keywords())
        *early, last = messages_of(self.input)
        packets = [compressor.compress(message, compressor.FLUSH_BLOCK) for message in early]
        return b"".join([*packets, compressor.compress(last), compressor.flush()])

    def expand(self, packed):
        """Knows no more than a user's reader would."""
        codebooks = [files.codebook(TRAINED)]
        if self.kind == "stream":
            return bitrill.decompress(packed, codebooks=codebooks)
        if self.settings["tagged"]:
            return bitrill.RecordCodec(None, codebooks=codebooks).decompress(packed)
        return self._record_codec().decompress(packed)

    def _record_codec(self):
        return bitrill.RecordCodec(coder=self.coder, **self._keywords())

    def _keywords(self):
        if self.settings.get("codebook") == TRAINED:
            return self.settings | {"codebook": files.codebook(TRAINED)}
        return self.settings


def every_recipe():
    for coder in CODERS:
        for input_name, settings in _streams(coder):
            yield Recipe("stream", coder.name, input_name, settings)
        for input_name, settings in _records(coder) if coder.primed_by else ():
            yield Recipe("record", coder.name, input_name, settings)


def _streams(coder):
    """Every option is spelled out, so that a new default changes no sample."""
    defaults = coder.settle({})
    for option in coder.options:
        for value in option.values:
            if value != option.default:
                yield "medley", defaults | {option.name: value}
    yield "medley", defaults
    yield "four-lanes", defaults

    if coder.primed_by:
        yield "medley", defaults | {"codebook": TRAINED}
        yield "logs", defaults | {"codebook": TRAINED}
        for name in BUILTIN_CLASSES if coder.primed_by == "table" else ["logs"]:
            yield "line", defaults | {"codebook": name}
    if coder.name == "vitter":
        yield "empty", {}
        yield "medley", {"check": "block"}
        yield "medley", {"frame_size": 300}
    if coder.name == "lzw":
        yield "prose", defaults | {"format": "Z"}
        yield "prose", defaults | {"format": "Z", "max_bits": 9}
        yield "binary", defaults | {"format": "Z", "max_bits": 12}
        yield "shifting", defaults | {"codebook": TRAINED, "max_bits": 10}
    yield from _long_streams(coder, defaults)


def _long_streams(coder, defaults):
    names = [option.name for option in coder.options]
    every_choice = [
        dict(zip(names, values, strict=True))
        for values in product(*(option.values for option in coder.options))
    ]
    if "memory" in names:
        # These coders are slow. In the least memory, their tables fill soonest.
        yield from (("logs", choice) for choice in every_choice)
        choices = [every_choice[0], defaults]
        yield from product(["events", "protobuf", "binary", "shifting"], choices)
    else:
        yield from product(["shifting"], every_choice)
        yield from product(["protobuf", "binary"], [defaults])
        if coder.primed_by:
            yield "endless", defaults


def _records(coder):
    for tagged in True, False:
        plain = {"codebook": TRAINED, "tagged": tagged, "checksum": False}
        yield "line", plain
        yield "line", plain | {"checksum": True}
        yield "long-message", plain | {"checksum": tagged}
    yield "rare-start", {"codebook": "all", "tagged": False, "checksum": False}
    yield "rare-start", {"codebook": "all", "tagged": True, "checksum": False}
    if coder.name == "lzw":
        for input_name, tagged, checksum in product(["empty", "noise"], *[[True, False]] * 2):
            yield input_name, {"codebook": TRAINED, "tagged": tagged, "checksum": checksum}
