"""The sample that a learning writer offers, under a clock that the test moves."""

from statistics import mean
from types import SimpleNamespace

import pytest

from bitrill_client._codebooks.following.offers import Offers

MIB = 1 << 20


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr("bitrill_client._codebooks.following.offers.monotonic", lambda: clock.now)
    return clock


@pytest.fixture
def offers(clock):
    offers = Offers()
    offers._random.seed(0)
    return offers


def write(offers, count, size=100):
    messages = [b"%0*d" % (size, number) for number in range(count)]
    at = 0
    while at < count:
        at += 1 + offers.keep(messages[at])
    return messages


def test_a_burst_at_the_start_is_offered_whole_but_only_once_it_is_asked_for(offers):
    messages = write(offers, 5000)
    assert offers.take() == []
    offers.allow(MIB, 1000, 1)
    assert offers.take() == messages
    assert offers.take() == []


@pytest.mark.parametrize(("size", "most"), [(6, 16_384), (400, MIB // 400)])
def test_a_full_sample_is_uniform_and_in_order(offers, size, most):
    write(offers, 100_000, size)
    offers.allow(MIB, 1000, 1)
    numbers = list(map(int, offers.take()))
    assert most * 0.45 < len(numbers) <= most
    assert numbers == sorted(set(numbers))
    assert mean(numbers) == pytest.approx(50_000, rel=0.05)


def test_the_allowance_holds_even_if_reports_come_early(offers, clock):
    sent = 0
    for _ in range(100):
        offers.allow(20_000, 1000, 30)
        write(offers, 1000)
        clock.now += 3
        sent += sum(map(len, offers.take()))
        assert sent <= 20_000 + 1000 * clock.now
    assert sent > 0.8 * 1000 * clock.now


def test_a_smaller_allowance_leaves_no_debt(offers, clock):
    write(offers, 10_000)
    offers.allow(MIB, 1000, 1)
    offers.take()
    offers.allow(20_000, 1000, 30)
    messages = write(offers, 100)
    clock.now += 30
    assert offers.take() == messages


def test_nothing_is_kept_while_the_server_wants_nothing(offers):
    write(offers, 10)
    offers.allow(0, 0, 30)
    write(offers, 10)
    offers.allow(MIB, 1000, 30)
    messages = write(offers, 3)
    write(offers, 1, size=(64 << 10) + 1)
    assert offers.take() == messages
