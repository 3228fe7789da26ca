"""python -m tests.native.cases [CODER MEMORY] > FILE: the golden files, for golden/check.c.

With a coder and a memory, only the cases that such a model can run.
"""

import struct
import sys
from hashlib import sha256

import bitrill
from bitrill._coders.table import coder_named
from tests.golden import files
from tests.golden.inputs import messages_of
from tests.golden.recipes import TRAINED
from tests.golden.test_damaged import OPENERS
from tests.native import core, golden

KINDS = {"stream": 1, "record": 2, "codebook": 3}
CODES = {core.error_class(code): code for code in range(1, 13)}


def case(kind, name, packed, *, wire_id=0, settings=(), messages=(), error=0):
    settings = dict(settings)
    book = settings.get("codebook", "")
    numbers = [KINDS[kind], wire_id, settings.get("memory", 0), golden.flags_of(settings)]
    numbers += [settings.get("frame_size", 0), error]
    strings = [
        name.encode() + b"\0",
        b"\0" if book == TRAINED else book.encode() + b"\0",
        files.codebook(TRAINED).to_bytes() if book == TRAINED else b"",
        b"".join(messages),
        struct.pack(f"<{len(messages)}I", *map(len, messages)),
        packed,
    ]
    return struct.pack("<6I", *numbers) + b"".join(struct.pack("<I", len(s)) + s for s in strings)


def sound_cases(only):
    for recipe, sample in golden.samples():
        if only and only != (recipe.coder, recipe.settings.get("memory")):
            continue
        packed = sample.get("bytes") or recipe.compress()
        assert "bytes" in sample or sha256(packed).hexdigest() == sample["sha256"], recipe
        yield case(
            recipe.kind,
            str(recipe),
            packed,
            wire_id=coder_named(recipe.coder).wire_id,
            settings=recipe.settings,
            messages=messages_of(recipe.input),
        )


def damaged_cases(only):
    for kind, fault, data in golden.damaged(only[0] if only else "mix"):
        if only and kind == "record":  # which takes the default memory
            continue
        try:
            OPENERS[kind](data, [files.codebook(TRAINED)])
        except bitrill.BitrillError as error:
            yield case(kind, fault, data, settings={"codebook": TRAINED}, error=CODES[type(error)])


if __name__ == "__main__":
    only = (sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else None
    sys.stdout.buffer.write(b"".join([*sound_cases(only), *damaged_cases(only), bytes(4)]))
