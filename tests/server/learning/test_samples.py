import random

from bitrill_server._capacity.memory import Account, Reservation
from bitrill_server._learning.samples import CALLER_MEMORY, CLASS_MEMORY, Samples

INTERVAL = 10


def new_samples(limit=1 << 30, budget=1 << 30):
    account = Account(budget, "max-memory")
    return Samples(limit, Reservation(account), INTERVAL), account


def offer(samples, name, caller, now, count=1000):
    messages = [f"{caller} {now} {number} ".encode().ljust(1000) for number in range(count)]
    samples.add(name, caller, "mix", messages, now)


def held_by(samples, name, caller):
    messages = samples.trial(name, -1).everything
    return [message for message in messages if message.startswith(f"{caller} ".encode())]


def test_a_flood_fills_half_of_a_class_and_pushes_out_nobody_else():
    samples, _ = new_samples()
    offer(samples, "orders", "quiet", 0, count=100)
    for round_ in range(20):
        offer(samples, "orders", "loud", round_ * INTERVAL)
    assert len(held_by(samples, "orders", "quiet")) == 100
    loud = held_by(samples, "orders", "loud")
    assert 0.9 * CALLER_MEMORY < sum(map(len, loud)) <= CLASS_MEMORY / 2
    assert loud[-1].startswith(b"loud 190 999 ")


def test_a_full_class_is_shared_evenly():
    samples, _ = new_samples()
    for caller in "abcdef":
        offer(samples, "orders", caller, 0)
    counts = [len(held_by(samples, "orders", caller)) for caller in "abcdef"]
    assert samples.memory <= CLASS_MEMORY
    assert min(counts) > 0.7 * max(counts)


def test_a_caller_with_many_classes_gets_half_of_the_memory():
    samples, _ = new_samples(limit=4 << 20)
    offer(samples, "orders", "quiet", 0, count=100)
    for number in range(30):
        offer(samples, f"flood-{number}", "loud", 0)
    assert len(held_by(samples, "orders", "quiet")) == 100
    assert samples.memory <= (2 << 20) + 110_000


def test_a_busy_caller_is_thinned_so_that_its_part_spans_the_interval():
    samples, _ = new_samples()
    for tick in range(3 * INTERVAL):
        offer(samples, "orders", "busy", tick)
    ticks = {int(message.split()[1]) for message in held_by(samples, "orders", "busy")}
    assert ticks >= set(range(2 * INTERVAL + 1, 3 * INTERVAL))


def test_a_trial_holds_out_only_new_messages_and_leaves_a_gap():
    samples, _ = new_samples()
    old, new = ([b"%s %d" % (age, n) for n in range(100)] for age in (b"old", b"new"))
    samples.add("orders", "a", "mix", list(old), 1)
    samples.add("orders", "a", "mix-fast", list(new), 2)
    assert samples.count_since("orders", 1) == (100, sum(map(len, new)))
    assert samples.trial("orders", 1) == (old + new, old + new[:50], new[75:], "mix-fast")


def test_callers_with_one_message_each_still_give_a_trial():
    samples, _ = new_samples()
    for number in range(200):
        offer(samples, "orders", f"device-{number}", 1, count=1)
    trial = samples.trial("orders", 0)
    assert len(trial.held_out) == 50
    assert len(trial.training) >= 100
    assert not set(trial.training) & set(trial.held_out)


def test_the_budget_is_charged_exactly_and_never_passed():
    rng = random.Random(1)
    samples, account = new_samples(limit=1 << 20, budget=3 << 19)
    for now in range(400):
        name = rng.choice("abcd")
        offer(samples, name, rng.choice("uvwxyz"), now, rng.choice([1, 2, 50, 600, 2000]))
        if rng.random() < 0.05:
            samples.forget(name)
        samples.forget_before(now - 30)
        assert account.used == samples.memory <= 1 << 20
    assert samples.memory
    samples.forget_before(1000)
    assert account.used == 0
