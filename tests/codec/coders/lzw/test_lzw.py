import pytest
from hypothesis import given
from hypothesis import strategies as st

import bitrill
from bitrill._analysis.explain.lzw import explain
from bitrill._coders.lzw.kernels import Lzw
from bitrill._errors import CorruptDataError
from tests import samples
from tests.codec.coders.lzw.lzw_model import pack, textbook_codes

LOGS = b"".join(samples.log_lines(3000))
EVENTS = b"".join(samples.json_events(3000))
NOISE = samples.noise(100_000)

every_policy = pytest.mark.parametrize("when_full", ["freeze", "reset", "monitor"])
blocks = st.builds(
    lambda source, start, size: source[start : start + size],
    st.sampled_from([LOGS, EVENTS, NOISE, bytes(100_000)]),
    st.integers(0, 9999),
    st.integers(1, 8) | st.integers(1, 600) | st.integers(4000, 20_000),
)


def nine_bit(*codes):
    return pack((code, 9) for code in codes)


def size(data, **options):
    return len(bitrill.compress(data, "lzw", **options))


@pytest.mark.parametrize(
    ("text", "published"),
    [(b"ABRACADABRABRABRA", "41 42 52 41 43 41 44 81 83 82 88 41"), (b"ABABABA", "41 42 81 83")],
)
def test_published_codes(text, published):
    # Sedgewick and Wayne start their entries at 0x81, and end with a code that we do not need.
    codes = [code if code < 0x80 else code - 0x81 + 256 for code in bytes.fromhex(published)]
    assert Lzw().encode(text) == nine_bit(*codes)
    assert Lzw().decode(nine_bit(*codes)) == text


@pytest.mark.parametrize("max_bits", range(9, 17))
def test_codes_are_the_textbooks_and_widen_on_time(max_bits):
    block = LOGS[:15_000] + NOISE[:45_000] + LOGS[:5000]
    codes = textbook_codes(block, 256, 1 << max_bits)
    widths = [min(max(9, (255 + index).bit_length()), max_bits) for index in range(len(codes))]
    payload = Lzw(max_bits=max_bits, when_full="freeze").encode(block)
    assert widths[-1] == max_bits
    assert payload == pack(zip(codes, widths, strict=True))


def test_the_dictionary_survives_a_flush():
    kernel = Lzw()
    sizes = [len(kernel.encode(b"the same line, again and again\n")) for _ in range(60)]
    assert sizes[0] > 25
    assert sizes[-1] == 2


@every_policy
@pytest.mark.parametrize("max_bits", [9, 11])
@given(st.lists(st.tuples(blocks, st.booleans()), max_size=12), st.booleans())
def test_a_decoder_stays_in_step_through_stored_blocks(
    when_full, max_bits, log_codebook, stream, primed
):
    encoder = Lzw(max_bits=max_bits, when_full=when_full)
    if primed:
        encoder.prime(log_codebook)
    decoder = encoder.copy()
    for block, stored in stream:
        payload = encoder.encode(block)
        if stored:
            decoder.learn(block)
        else:
            assert decoder.decode(payload) == block
    assert decoder.encode(LOGS[:30_000]) == encoder.encode(LOGS[:30_000])


def test_only_a_reset_recovers_from_a_change_of_data():
    data = LOGS[:50_000] + EVENTS
    frozen = size(data, max_bits=11, when_full="freeze")
    assert size(data, max_bits=11, when_full="reset") < 0.5 * frozen
    assert size(data, max_bits=11, when_full="monitor") < 0.5 * frozen


def test_monitoring_keeps_a_dictionary_that_still_works():
    data = LOGS[:5000] * 60
    assert size(data, max_bits=11) < 0.7 * size(data, max_bits=11, when_full="reset")


def test_monitoring_drops_a_dictionary_of_noise():
    assert size(NOISE + LOGS, max_bits=13) < len(NOISE) + 2 * size(LOGS, max_bits=13)


@every_policy
def test_a_sample_that_could_fill_the_dictionary_leaves_room_and_survives_resets(
    when_full, log_codebook
):
    kernel = Lzw(max_bits=11, when_full=when_full)
    kernel.prime(log_codebook)
    line = samples.log_lines(1, seed=5)[0]
    primed_size = len(kernel.encode_record(line))
    assert primed_size < 0.5 * len(line)
    assert kernel.copy().trace(b"xy")[0][-1] == 1536
    kernel.learn(NOISE[:60_000])
    assert len(kernel.encode(line)) <= primed_size


@every_policy
@given(st.lists(blocks, max_size=6), st.binary(max_size=50))
def test_records_leave_no_trace(when_full, log_codebook, records, junk):
    kernel = Lzw(max_bits=10, when_full=when_full)
    kernel.prime(log_codebook)
    untouched = kernel.copy()
    for record in records:
        payload = kernel.encode_record(record)
        assert payload == untouched.copy().encode(record)
        with pytest.raises(CorruptDataError):
            kernel.decode_record(pack([(97, 10), (98, 10), (1023, 10)]) + junk)
        assert kernel.decode_record(payload) == record


def test_repeated_entries_from_a_foreign_encoder_do_no_harm():
    kernel = Lzw()
    assert kernel.decode(nine_bit(*b"a" * 200, 300, 97)) == b"a" * 203
    assert [code for _, _, code, _, _ in kernel.trace(b"aab")] == [256, 98]


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        (b"", "0 bytes"),
        (b"a", "inside a code"),
        (nine_bit(256), "not in the dictionary"),
        (nine_bit(97, 257), "not in the dictionary"),
        (b"a\x80", "padding"),
        (nine_bit(97, *range(256, 511), *[510] * 300), "more than a block"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_payload_is_named(payload, words):
    with pytest.raises(CorruptDataError, match=words):
        Lzw(max_bits=9, when_full="freeze").decode(payload)


def test_an_explanation_shows_the_dictionary_grow():
    explanation = explain("lzw", b"ABABABA", {}, None)
    assert explanation.parts[0].rows == [
        (b"A", 65, "001000001", 256, b"AB"),
        (b"B", 66, "001000010", 257, b"BA"),
        (b"AB", 256, "100000000", 258, b"ABA"),
        (b"ABA", 258, "100000010", "", ""),
    ]
    assert explanation.payload_bits == 36


def test_an_explanation_has_the_payloads_bits_across_resets():
    options = {"max_bits": 9, "when_full": "reset"}
    tables = explain("lzw", LOGS[:3000], options, None).parts
    assert len(tables) > 2
    codes = [row[1] for table in tables for row in table.rows]
    assert nine_bit(*codes) == Lzw(**options).encode(LOGS[:3000])
