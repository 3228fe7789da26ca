"""A codebook as C source, for a device that keeps it in flash."""

import re

from bitrill import Codebook

_BYTES_A_LINE = 16


def as_c_array(codebook: Codebook, version: int) -> bytes:
    # The prefix is there because a class's name may start with a digit.
    symbol = "codebook_" + re.sub(r"\W", "_", codebook.name)
    data = codebook.to_bytes()
    rows = (data[at : at + _BYTES_A_LINE] for at in range(0, len(data), _BYTES_A_LINE))
    lines = [
        f"// The Bitrill codebook {codebook.name}@{version}, with the id",
        f"// {codebook.id}. Open it with",
        f"// rill_codebook_init(&book, {symbol}, sizeof {symbol}).",
        f"static const unsigned char {symbol}[{len(data)}] = {{",
        *(f"    0x{row.hex(' ').replace(' ', ', 0x')}," for row in rows),
        "};",
    ]
    return "".join(line + "\n" for line in lines).encode()
