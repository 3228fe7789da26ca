import random

import pytest

from bitrill import Codebook, OptionError
from bitrill._engine import scoring


def bursts(seed):
    """Long bursts of each kind of line, so that a small plain sample misses most kinds."""
    words, values = random.Random(0), random.Random(seed)
    kinds = [" ".join(words.randbytes(4).hex() for _ in range(6)) for _ in range(24)]
    return [f"{kind} {values.randrange(999)}\n".encode() for kind in kinds for _ in range(60)]


def test_an_optimized_sample_makes_smaller_records_of_unseen_messages():
    plain = Codebook.train("app", bursts(1), sample_size=2048)
    chosen = Codebook.train("app", bursts(1), sample_size=2048, optimize=True)
    assert scoring.record_bytes(chosen, bursts(2)) < 0.6 * scoring.record_bytes(plain, bursts(2))
    assert chosen.sample_size <= 2048
    assert set(chosen.sample_messages()) <= set(bursts(1))
    assert chosen.counts == plain.counts
    assert chosen == Codebook.train("app", bursts(1), sample_size=2048, optimize=True)


@pytest.mark.parametrize("sample_size", [0, 1, 7, 100, 1 << 20])
@pytest.mark.parametrize("samples", [[b"a"], [b"a", b"bc"] * 300, [bytes(range(256)) * 40]])
def test_odd_inputs_stay_within_the_size(samples, sample_size):
    chosen = Codebook.train("app", samples, sample_size=sample_size, optimize=True)
    assert bool(sample_size) <= chosen.sample_size <= sample_size


def test_data_that_fits_is_kept_whole():
    assert Codebook.train("app", bursts(1), optimize=True) == Codebook.train("app", bursts(1))


def test_only_scrubbed_messages_are_chosen():
    secrets = [random.Random(n).randbytes(8).hex().encode() for n in range(500)]
    lines = [b"login token=%s ok\n" % secret for secret in secrets]
    chosen = Codebook.train("app", lines, sample_size=1024, scrub=True, optimize=True)
    assert chosen.sample_size > 500
    assert not [secret for secret in secrets if secret in chosen.to_bytes()]


def test_a_large_sample_is_refused():
    with pytest.raises(OptionError, match="at most 1 MiB"):
        Codebook.train("app", [b"a"], sample_size=2 << 20, optimize=True)
