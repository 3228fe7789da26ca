"""LZW as the textbooks have it, to hold the kernels against."""


def textbook_codes(data, first_entry, limit):
    """The codes of a dictionary that freezes when it is full."""
    entries = {bytes([byte]): byte for byte in range(256)}
    codes, phrase = [], b""
    for byte in data:
        longer = phrase + bytes([byte])
        if longer in entries:
            phrase = longer
            continue
        codes.append(entries[phrase])
        if (code := first_entry + len(entries) - 256) < limit:
            entries[longer] = code
        phrase = bytes([byte])
    return [*codes, entries[phrase]]


def pack(codes_and_widths):
    bits = "".join(f"{code:0{width}b}"[::-1] for code, width in codes_and_widths)
    return int(bits[::-1], 2).to_bytes((len(bits) + 7) // 8, "little")
