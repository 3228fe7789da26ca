"""The golden files, as far as the C core can read them."""

import re

from bitrill._coders.table import CODERS, coder_named
from tests.golden import files
from tests.golden.recipes import Recipe
from tests.native import core

MIXERS = [coder.name for coder in CODERS if coder.kernel_path.startswith("mixing.")]
CLASSIC = {coder.wire_id: coder for coder in CODERS if coder.name not in MIXERS}


def least_memory(coder):
    return coder_named(coder).options[0].values[0]


def samples():
    for sample in files.samples():
        if sample["recipe"]["coder"] in MIXERS:
            yield Recipe(**sample["recipe"]), sample


def flags_of(settings):
    return (
        core.CHECK_BLOCKS * (settings.get("check") == "block")
        | core.BARE * (settings.get("tagged") is False)
        | core.CHECKSUM * settings.get("checksum", False)
    )


def damaged(coder):
    """Yields each kind, fault and input. Most have a classic coder, so they are given this one."""
    wire_id = coder_named(coder).wire_id

    def header(match):
        classic = CLASSIC.get(match[2][0])
        if classic is None:
            return match[0]
        options = len(classic.options)
        is_reserved = options and match[4][0] >= len(classic.options[0].values)
        memory = b"\xff" if is_reserved else b"\0"
        return match[1] + bytes([wire_id]) + match[3] + memory + match[4][options:]

    for sample in files.read_list(files.DAMAGED):
        data = re.sub(rb"(?s)(\xb1RIL.)(.)(.)(.{0,2})", header, sample["bytes"])
        if sample["kind"] == "record" and data and data[0] & 0x1F in CLASSIC:
            data = bytes([data[0] & ~0x1F | wire_id]) + data[1:]
        if not data.startswith(b"\x1f\x9d") and "stop bit" not in sample["fault"]:  # classic rules
            yield sample["kind"], sample["fault"], data
