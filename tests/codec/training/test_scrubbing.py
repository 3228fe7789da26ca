import base64
import random
import re
import struct
import tracemalloc
from collections import Counter

import pytest

from bitrill import Codebook, RecordCodec
from bitrill._training.scrubbing import scrub, scrubbing_memory
from bitrill._training.tally import Tally
from tests import samples

FIRST, LAST = [b"Maria", b"Kenji", b"Amara"], [b"Novak", b"Okafor", b"Lindqvist"]
TEXT_SECRETS = [
    b"4929718305526347",
    b"5500 1111 2024 9876",
    b"4012-8888-3391-7754",
    b"203.45.113.77",
    b"2001:db8:85a3:7f:8a2e:370:7334:1c",
    b"rosalind.achterberg@quillmail.test",
    b"maria.okafor@example.org",
    b"Maria Lindqvist",
    "Тимофей Żółkiewski".encode(),
    b"sk_live_9fKq2LmZx81TbWv7YhRcPd4e",
    b"e3b0c44298fc1c149afbf4c8996fb924",
    b"q7/Jx+0mVb2Tn9Lw/Ke5Rz==",
]
BINARY_SECRETS = [samples.noise(16, 1), samples.noise(32, 2), bytes.fromhex("4929718305526347")]


def text_messages():
    """Each group of the spaced card number is common here, and so is each half of the name."""
    rng = random.Random(0)
    people = list(zip(FIRST, LAST, strict=True))
    groups = [b"5500", b"1111", b"2024", b"9876"]
    return [
        b"%s user=%s mail=%s@example.org code=%s;\n"
        % (
            line[:-1],
            b" ".join(who := rng.choice(people)),
            b".".join(who).lower(),
            rng.choice(groups),
        )
        for line in samples.log_lines(300)
    ]


def binary_messages():
    rng = random.Random(0)
    return [
        b"\x0a\x08%s\x12\x06sensor\x18%s;" % (rng.randbytes(8), struct.pack("<IH", 9000 + n, n % 7))
        for n in range(300)
    ]


def planted(messages, secrets, times):
    rng, messages = random.Random(times), list(messages)
    for secret in secrets:
        for at in rng.sample(range(len(messages)), times):
            messages[at] = messages[at].replace(b";", b"; %s ;" % secret, 1)
    return messages


def scrubbed(messages, **settings):
    return Codebook.train("events", messages, scrub=True, **settings)


@pytest.mark.parametrize("times", [1, 2, 5])
@pytest.mark.parametrize(
    ("messages", "secrets"),
    [(text_messages(), TEXT_SECRETS), (binary_messages(), TEXT_SECRETS + BINARY_SECRETS)],
    ids=["text", "binary"],
)
def test_no_planted_value_survives_nor_a_long_part_of_one(messages, secrets, times):
    innocent, messages = b"".join(messages), planted(messages, secrets, times)
    plain, book = Codebook.train("events", messages).to_bytes(), scrubbed(messages).to_bytes()
    for secret in secrets:
        assert secret in plain
        assert secret not in book
        parts = {secret[at : at + 8] for at in range(len(secret) - 7)}
        # One half of a pair of common words stays, with its space.
        assert not [part for part in parts if part in book and part[1:-1] not in innocent]


@pytest.mark.parametrize("sample_size", [900, 1 << 20])
def test_repeats_within_a_message_do_not_make_a_value_common(sample_size):
    book = scrubbed([(TEXT_SECRETS[0] + b"\n") * 200], sample_size=sample_size)
    assert TEXT_SECRETS[0][:8] not in book.to_bytes()


def test_a_whole_file_is_scrubbed_as_its_lines_would_be():
    book = scrubbed([b"".join(planted(text_messages() * 3, TEXT_SECRETS, 2))])
    sample = b"".join(book.sample_messages())
    assert b"card declined for order" in sample
    assert not [secret for secret in TEXT_SECRETS if secret in sample]


def test_the_shape_stays():
    def shape(message):
        text = re.sub("[0-9]", "0", message.decode())
        return re.sub("[^\0-\x7f]", "é", re.sub("[a-z]", "a", re.sub("[A-Z]", "A", text)))

    messages = planted(text_messages(), [*TEXT_SECRETS, "नमस्ते 한국 😀".encode()], 1)
    assert list(map(shape, scrubbed(messages).sample_messages())) == list(map(shape, messages))


def test_the_codebook_does_not_depend_on_the_rare_values():
    one, other = (
        scrubbed(planted(text_messages(), secrets, 2))
        for secrets in ([b"Quentin", b"7743196502881346"], [b"Zebulon", b"7790255314607729"])
    )
    assert one == other


def test_a_rare_value_cannot_be_followed_from_message_to_message():
    messages = [*text_messages(), *[b"from Quentin to Quentin\n"] * 2]
    first, second = (each.split()[1::2] for each in list(scrubbed(messages).sample_messages())[-2:])
    assert first[0] == first[1] != second[0] == second[1]


def test_a_code_keeps_its_common_runs_but_never_all_of_it():
    rng = random.Random(0)
    ids = [bytes(rng.choices(b"ghjkmnpqrstvwxyz", k=9)) for _ in range(40)]
    codes = [b"%sP00000X%s" % (each, each[::-1]) for each in ids]
    halves = [b"A1bcdefg", b"H2ijklmn", b"O3pqrstu"]
    pairs = [halves[0] + halves[1], halves[1] + halves[2]] * 6
    rare = halves[0] + halves[1] + halves[2]  # each of its runs is common
    sample = list(scrubbed([*codes, *pairs, rare]).sample_messages())
    assert {code[9:16] for code in sample[:40]} == {b"P00000X"}
    assert not [each for each in [*ids, rare[-8:]] if each in b"".join(sample[:40]) + sample[-1]]


def test_records_stay_small():
    events = samples.json_events(900)
    plain, safe = (
        sum(map(len, map(RecordCodec(book, tagged=False).compress, events[600:])))
        for book in (Codebook.train("events", events[:600]), scrubbed(events[:600]))
    )
    assert safe <= 1.15 * plain


@pytest.mark.parametrize(("codes", "repeats"), [(10, 1), (10, 6), (1000, 1)])
def test_scrubbing_stays_within_its_stated_memory(codes, repeats):
    dice, messages = random.Random(1), []
    while sum(map(len, messages)) < 20_000:
        message = b"\1".join(base64.b32encode(dice.randbytes(15))[:22] for _ in range(codes))
        messages += [message] * repeats
    tracemalloc.start()
    try:
        scrubbed = list(scrub(enumerate(messages)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < scrubbing_memory(sum(map(len, scrubbed)), len(scrubbed))


def test_a_tally_counts_as_a_counter_does():
    dice, tally, counter = random.Random(1), Tally(), Counter()
    for _ in range(500):
        keys = {b"%d" % dice.randrange(10_000) for _ in range(100)}
        tally.add(keys)
        counter.update(keys)
    assert tally.take_frequent(6) == {key: count for key, count in counter.items() if count >= 6}
