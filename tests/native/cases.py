"""python -m tests.native.cases CHOICE > FILE: golden files for codec/native/golden/check.c."""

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


def suits_an_emulator(recipe):
    """Of the slow coders' long samples, those in the least memory, whose tables fill soonest."""
    if recipe.coder == "mix-fast" or len(recipe.data()) < 10_000:
        return True
    is_least = recipe.settings.get("memory") == golden.least_memory(recipe.coder)
    return is_least and (recipe.coder == "mix" or recipe.input in ("logs", "protobuf"))


CHOICES = {
    "all": lambda recipe: True,
    "emulated": suits_an_emulator,
    "fast": lambda recipe: recipe.coder == "mix-fast",
    "16k": lambda recipe: recipe.settings.get("memory") == 16 << 10,
}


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


def sound_cases(choice):
    for recipe, sample in golden.samples():
        if not CHOICES[choice](recipe):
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


def small_record_cases():
    """Bare records in a device's memory, as Python writes them."""
    settings = {"tagged": False, "memory": 16 << 10}
    codec = bitrill.RecordCodec(files.codebook(TRAINED), "mix-fast", **settings)
    for name in "line", "logs", "protobuf":
        message = messages_of(name)[0]
        yield case(
            "record",
            f"a bare record of {name} in 16 KiB",
            codec.compress(message),
            wire_id=coder_named("mix-fast").wire_id,
            settings=settings | {"codebook": TRAINED},
            messages=[message],
        )


def damaged_cases(choice):
    for kind, fault, data in golden.damaged("mix-fast"):
        if choice == "16k" and kind == "record":  # a tag implies the default memory
            continue
        try:
            OPENERS[kind](data, [files.codebook(TRAINED)])
        except bitrill.BitrillError as error:
            yield case(kind, fault, data, settings={"codebook": TRAINED}, error=CODES[type(error)])


if __name__ == "__main__":
    cases = [*sound_cases(sys.argv[1]), *small_record_cases(), *damaged_cases(sys.argv[1])]
    sys.stdout.buffer.write(b"".join(cases) + bytes(4))
