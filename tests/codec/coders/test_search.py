import pytest

from bitrill._coders.common.search import find_start

WANTED = b"\xb1RIL"


@pytest.mark.parametrize("kind", [bytes, bytearray])
def test_it_is_found_at_every_place_among_near_misses(kind):
    misses = b"\xb1R.\xb1\xb1RI." * 40
    for at in range(len(misses)):
        data = kind(misses[:at] + WANTED + bytes(200) + WANTED)
        assert find_start(data, WANTED, 0) == find_start(data, WANTED, at) == at
        assert find_start(data, WANTED, at + 1) == at + 204
        for part in range(len(WANTED)):
            assert find_start(kind(bytes(at) + WANTED[:part]), WANTED, 0) == at
