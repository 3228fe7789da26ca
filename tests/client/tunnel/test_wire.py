"""The link's bytes, against docs/format/tunnel.md."""

import random
import re
import zlib
from pathlib import Path

import pytest

import bitrill
from bitrill._coders.table import coder_named
from bitrill._frames.pieces import Header
from bitrill._streams import links
from bitrill_client._tunnel import wire
from bitrill_daemon.addresses import Address
from tests.samples import log_lines, noise

MESSAGES = [*log_lines(12), b"x", noise(100), b"".join(log_lines(30)), b"x"]


def pack(messages, coder="mix", check_blocks=False):
    """The hello, each block, and the end."""
    row = coder_named(coder)
    options = row.settle({"memory": "256k"} if coder.startswith("mix") else {})
    header = Header(row, options, check_blocks, None)
    packer = links.Packer(header, None)
    return [links.hello(header), *map(packer.pack, messages), packer.end()]


def unpack(link):
    """The messages that were released, and whether the link then ended cleanly."""
    released = []
    try:
        if not (hello := wire.read_hello(link)) or hello[0].codebook_key is not None:
            return released, False
        header, rest = hello
        unpacker = links.Unpacker(header, None, rest)
        released.extend(iter(unpacker.unpack, None))
        unpacker.unpack()
    except bitrill.BitrillError:
        return released, False
    return released, unpacker.ended


def flipped(data, bit):
    damaged = bytearray(data)
    damaged[bit // 8] ^= 1 << bit % 8
    return bytes(damaged)


@pytest.mark.parametrize("coder", [name for name in bitrill.coders() if name != "codebook"])
def test_every_coder_carries_every_size(coder):
    messages = [*MESSAGES, noise(1 << 16), bytes(1 << 16)]
    assert unpack(b"".join(pack(messages, coder))) == (messages, True)


def test_the_specifications_example():
    page = (Path(__file__).parents[3] / "docs/format/tunnel.md").read_text()
    example = page.split("## Example")[1].split("```")[1]
    link = bytes.fromhex("".join(re.findall(r"(?m)^(?:[0-9a-f]{2} {1,2})+", example)))
    assert unpack(link) == ([b"a" * 40, b"hello"], True)
    assert link == b"".join(pack([b"a" * 40, b"hello"], "rle"))
    crc = zlib.crc32(link[:7] + b"a" * 40 + b"hello")
    assert link[-4:] == crc.to_bytes(4, "little")


def test_a_cut_link_gives_its_whole_blocks_and_no_end():
    pieces = pack(MESSAGES, "vitter")
    link, ends = b"".join(pieces), [len(b"".join(pieces[: n + 1])) for n in range(1, len(pieces))]
    for size in range(len(link)):
        whole = sum(end <= size for end in ends)
        assert unpack(link[:size]) == (MESSAGES[:whole], False)


def test_a_flipped_bit_in_a_payload_is_never_delivered():
    messages = [b"tick %d\n" % n for n in range(8)] + MESSAGES[:2]
    pieces = pack(messages)
    assert {piece[0] >= 64 for piece in pieces[1:-1]} == {True, False}
    for index, piece in enumerate(pieces[1:-1]):
        for bit in range(8 if piece[0] >= 8 else 16, 8 * len(piece), 3):
            link = b"".join([*pieces[: index + 1], flipped(piece, bit), *pieces[index + 2 :]])
            assert unpack(link) == (messages[:index], False)


@pytest.mark.parametrize("check_blocks", [False, True])
def test_no_damage_passes_for_a_clean_end(check_blocks):
    link, rng = b"".join(pack(MESSAGES, "vitter", check_blocks)), random.Random(1)
    for at in range(len(link)):
        lost = link[:at] + link[at + 1 :]
        for damaged in (flipped(link, 8 * at + rng.randrange(8)), lost):
            released, ended = unpack(damaged)
            assert not ended
            if check_blocks:
                assert released == MESSAGES[: len(released)]
    assert unpack(link + b"\x01") == (MESSAGES, False)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("7000", "127.0.0.1:7000"),
        (":7000", "127.0.0.1:7000"),
        (" site-b:7000 ", "site-b:7000"),
        ("[::1]:7000", "[::1]:7000"),
    ],
)
def test_an_address_is_on_loopback_unless_it_says_otherwise(typed, meant):
    assert str(Address.parse(typed)) == meant


@pytest.mark.parametrize("typed", ["", "host", "::1:7000", "host:70000", "tcp://a:1", "a..b:1"])
def test_a_bad_address(typed):
    with pytest.raises(bitrill.OptionError, match="is not a"):
        Address.parse(typed)
