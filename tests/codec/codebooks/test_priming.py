"""Primed models: made in slices, shared, and kept within a bound."""

import os
import weakref

import pytest

from bitrill import Codebook
from bitrill._codebooks.priming import PrimedCache, PrimedModel, primed_cache
from bitrill._coders.table import coder_named
from tests import samples
from tests.codec.configurations import every_codebook_coder, small

LINES = samples.log_lines(6)
MIX = coder_named("mix")
SMALL = MIX.settle({"memory": "1m"})
BOOKS = [Codebook.train("logs", [line]) for line in LINES[:3]]


@every_codebook_coder
def test_priming_in_slices_gives_the_same_model(coder, log_codebook):
    row = coder_named(coder)
    options = row.settle(small(coder))
    whole = row.kernel_class()(**options)
    whole.prime(log_codebook)
    model, slices = PrimedModel(row, options, log_codebook), 0
    while not model.is_ready:
        model.advance(1000)
        slices += 1
    assert (slices > 10) == (row.primed_by == "sample")
    assert list(map(model.copy().encode, LINES)) == list(map(whole.encode, LINES))


def test_the_most_recently_used_models_are_kept_within_the_bound():
    cache = PrimedCache(limit=(2 << 20) + 1000)
    payloads = [cache.open(MIX, SMALL, book).encode(LINES[5]) for book in BOOKS]
    assert cache.size == 2 << 20
    assert [cache.model(MIX, SMALL, book).is_ready for book in BOOKS[::-1]] == [True, True, False]
    assert [cache.open(MIX, SMALL, book).encode(LINES[5]) for book in BOOKS] == payloads


def test_a_model_without_room_in_the_cache_is_shared_while_someone_holds_it():
    cache = PrimedCache(limit=0)
    model = cache.model(MIX, SMALL, BOOKS[0])
    cache.open(MIX, SMALL, BOOKS[0])
    assert model.is_ready
    alive = weakref.ref(model)
    del model
    assert alive() is None


def test_a_forgotten_codebook_leaves_no_model():
    cache = PrimedCache(limit=8 << 20)
    for book in BOOKS:
        cache.open(MIX, SMALL, book)
    cache.forget({BOOKS[1].id})
    assert cache.size == 2 << 20
    assert [cache.model(MIX, SMALL, book).is_ready for book in BOOKS] == [True, False, True]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_forked_while_another_thread_primes_can_prime():
    book = Codebook.train("forked", LINES)
    model = primed_cache.model(MIX, SMALL, book)
    with model._lock, primed_cache._lock:
        if (child := os.fork()) == 0:
            try:
                primed_cache.open(MIX, SMALL, book)
                os._exit(0)
            finally:
                os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
