import pytest

import bitrill
from tests import samples


@pytest.fixture(scope="package")
def codebook():
    return bitrill.Codebook.train("events", samples.json_events(500, seed=5))


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
