"""Makes the damaged samples. Each breaks one rule of docs/format."""

import zlib

import bitrill
from bitrill._frames.varint import encode_varint
from tests.blocks import coded_block
from tests.golden import files
from tests.golden.inputs import PROSE
from tests.golden.recipes import TRAINED

VERSION_AT, CODER_AT, FLAGS_AT, OPTIONS_AT = 4, 5, 6, 7
EMPTY_END = bytes([1, 0, 0, 0, 0, 0])


def every_damage():
    """Yields the kind of input, the error's name, what is wrong, and the bytes."""
    for kind, cases in [
        ("stream", _headers()),
        ("stream", _framing()),
        ("stream", _payloads()),
        ("stream", _z_files()),
        ("record", _tagged_records()),
        ("codebook", _codebooks()),
    ]:
        yield from ((kind, *case) for case in cases)


def _with(data, at, byte):
    changed = bytearray(data)
    changed[at] = byte
    return bytes(changed)


def _flipped(data, at):
    return _with(data, at, data[at] ^ 1)


def _crc(data):
    return zlib.crc32(data).to_bytes(4, "little")


def _end(data, marker=1):
    return bytes([marker]) + encode_varint(len(data)) + _crc(data)


def _header(coder, **settings):
    return bitrill.compress(b"", coder, **settings).removesuffix(EMPTY_END)


def _bits(text):
    bits = text.replace(" ", "")
    return (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)


def _headers():
    good, keyed = bitrill.compress(b"", "huffman"), bitrill.compress(b"", "codebook", codebook="c")
    trained = bitrill.compress(b"", "fgk", codebook=files.codebook(TRAINED))
    yield "TruncatedError", "no input", b""
    yield "TruncatedError", "half a magic", good[:2]
    yield "TruncatedError", "half a key", trained[: OPTIONS_AT + 2]
    yield "UnknownFormatError", "another magic", _flipped(good, 1)
    # Values that no later release is likely to give a meaning.
    yield "UnknownVersionError", "version 0", _with(good, VERSION_AT, 0)
    yield "UnknownCoderError", "coder 0", _with(good, CODER_AT, 0)
    yield "ReservedValueError", "flag 80", _with(good, FLAGS_AT, 0x80)
    yield "ReservedValueError", "option index 255", _with(good, OPTIONS_AT, 255)
    yield "ReservedValueError", "both kinds of key", _with(keyed, FLAGS_AT, 0x06)
    yield "ReservedValueError", "no key for the codebook coder", _with(keyed, FLAGS_AT, 0)
    yield "ReservedValueError", "a key for huffman", _with(good, FLAGS_AT, 0x02)
    yield "UnknownCodebookError", "built-in 255", _with(keyed, OPTIONS_AT, 255)
    yield "UnknownCodebookError", "another id", _flipped(trained, OPTIONS_AT)


def _framing():
    header, block, end = _header("rle"), b"\x13\0hello", _end(b"hello")
    checked = bitrill.compress(b"hello", "rle", check="block")
    full_block = coded_block(b"\0a" + encode_varint(65532))
    yield "TruncatedError", "half a block", header + block[:3]
    yield "TruncatedError", "no end", header + block
    yield "TruncatedError", "half an end", header + block + end[:-1]
    yield "TruncatedError", "no frame after marker 2", header + block + _end(b"hello", marker=2)
    yield "CorruptDataError", "junk after marker 2", header + _end(b"", marker=2) + b"junk"
    yield "TrailingDataError", "junk after the stream", header + block + end + b"junk"
    yield "ReservedValueError", "marker 0", header + b"\0" + block + end
    yield "ReservedValueError", "marker 7", header + b"\7" + block + end
    yield "CorruptDataError", "a padded varint", header + b"\x13\x80\0hello" + end
    yield (
        "CorruptDataError",
        "a varint of ten bytes",
        header + b"\x08" + b"\x80" * 9 + b"\1" + EMPTY_END,
    )
    yield "CorruptDataError", "an empty stored block", header + b"\x09\0" + EMPTY_END
    yield "CorruptDataError", "a block of 65,537", header + b"\x0b" + encode_varint(8192)
    yield (
        "CorruptDataError",
        "no checkpoint",
        header + full_block + block + _end(b"a" * 65536 + b"hello"),
    )
    yield "ChecksumError", "a changed byte", header + _flipped(block, 2) + end
    yield "ChecksumError", "a wrong length", header + block + _flipped(end, 1)
    yield "ChecksumError", "a wrong checkpoint", header + block + b"\3" + _crc(b"jello") + end
    yield "ChecksumError", "a wrong block CRC", _flipped(checked, -len(end) - 1)


def _payloads():
    """The ends are wrong too, so a decoder that lets a payload pass gives another error."""
    three_symbols = "011 0000001100010 011"
    lanes = bytes([0xC0] * 4) + bytes([1, 0, 2, 0, 3, 0])  # each holds rank 1 once
    by_latest_use = {"ranks": "move-to-front"}
    for coder, settings, fault, payload in [
        ("fgk", {}, "no stop bit", b"a\0"),
        ("fgk", {}, "a code that runs into the stop bit", b"a"),
        ("vitter", {}, "a byte that is new twice", _bits("01100001 0 01100001 1")),
        ("vitter", {}, "no bytes", b"\x80"),
        ("arith", {}, "a point in no interval", b"\xff\xff\xff"),
        ("arith-static", {}, "no byte present", _bits("00000000 100000001") + b"a"),
        ("arith-static", {}, "a run past 256", _bits("00000000 111111111") + b"a"),
        ("lzw", {}, "a code past the dictionary", b"\0\1"),
        ("lzw", {}, "half a code", b"a"),
        ("lzw", {}, "padding that is not zeros", b"a\x80"),
        ("codebook", {"codebook": "all"}, "half a codeword", b"\xff"),
        ("huffman", {}, "an over-subscribed table", _bits(three_symbols + "00001 00 1 1 1 0 1")),
        ("huffman", {}, "an incomplete table", _bits(three_symbols + "00010 00 1 1 1 00 1")),
        (
            "huffman-pairs",
            {},
            "65,537 bytes",
            _bits("1 01100001 1 1 1" + "0" * 15 + "1" + "0" * 15 + "1"),
        ),
        ("shannon-fano", {}, "a byte twice", _bits("0 1 01100001 1 01100001 0 1")),
        ("fixed", {}, "a codeword with no symbol", _bits(three_symbols + "11 1")),
        ("gamma", {}, "a byte with two ranks", b"\1aa\xc0"),
        ("delta", {}, "a rank that no byte has", b"\0a" + _bits("0100 1")),
        ("gamma", by_latest_use, "a lane that is short", lanes + bytes([4, 0, 0])),
        ("gamma", by_latest_use, "a lane past the payload", _with(lanes, 8, 99) + bytes([3, 0, 0])),
        ("fibonacci", by_latest_use, "rank 377", _bits("000000000000 11 1")),
        ("rle", {}, "too few literals", b"\5abc"),
        ("rle", {}, "a run past the block", b"\0a" + encode_varint(65533)),
        ("rle-bits", {}, "a part of a byte", b"\7\2"),
    ]:
        frame = _header(coder, **settings) + coded_block(payload) + EMPTY_END
        yield "CorruptDataError", f"{coder}: {fault}", frame


def _z_files():
    good = bitrill.compress(b"a", "lzw", format="Z")
    yield "TruncatedError", ".Z: no flags", good[:2]
    yield "TruncatedError", ".Z: half a code", good[:4]
    yield (
        "TruncatedError",
        ".Z: nothing after CLEAR",
        good[:3] + (97 | 256 << 9).to_bytes(9, "little"),
    )
    yield "ReservedValueError", ".Z: flag 20", _with(good, 2, 0xB0)
    yield "ReservedValueError", ".Z: 17 bits", _with(good, 2, 0x91)
    yield "CorruptDataError", ".Z: a code past the dictionary", _with(good, 4, 1)


def _tagged_records():
    good = bitrill.RecordCodec(files.codebook(TRAINED), "vitter", checksum=True).compress(b"0" * 40)
    yield "TruncatedError", "no bytes", b""
    yield "TruncatedError", "half a key", good[:3]
    yield "TruncatedError", "half a CRC", good[:7]
    yield "UnknownCoderError", "coder 0", _with(good, 0, 0x40)
    yield "UnknownCodebookError", "another id", _flipped(good, 1)
    yield "ReservedValueError", "stored and long", b"\x9fhello"
    yield "ChecksumError", "a wrong CRC", _flipped(good, -1)
    yield "ChecksumError", "a changed stored byte", b"\x5fjello" + _crc(b"hello")
    yield "CorruptDataError", "no stop bit", b"\x24\0a\0"
    yield "CorruptDataError", "another coder's frame", b"\xa4\0" + bitrill.compress(b"a", "rle")
    stream = bitrill.compress(b"a", "vitter", codebook="all")
    yield "TrailingDataError", "two streams", b"\xa4\0" + stream + stream
    yield "UnknownFormatError", "a .Z file", b"\xa4\0" + bitrill.compress(b"a", format="Z")


def _codebooks():
    good = bitrill.Codebook.train("rill", [PROSE[:20]]).to_bytes()
    body = good[:-4]
    name_at, counts_at, lengths_at = 6, 10, 266
    yield "InvalidCodebookError", "a changed byte", _flipped(good, -5)
    for fault, changed in [
        ("another magic", _flipped(body, 1)),
        ("version 0", _with(body, VERSION_AT, 0)),
        ("a reserved name", body[:name_at] + b"Auto" + body[counts_at:]),
        ("no counts", body[:counts_at] + bytes(256) + body[lengths_at:]),
        ("an over-subscribed table", _with(body, lengths_at, 1)),
        ("an incomplete table", _with(body, lengths_at + ord(" "), 15)),
        ("a short sample", body[:-1]),
    ]:
        yield "InvalidCodebookError", fault, changed + _crc(changed)
