"""On measured links the default policy stays near the best fixed level in hindsight."""

import pytest

from tests.learning import measured

FLOORS = {
    "fort": -0.7,
    "tower": -0.7,
    "carried": -1.5,
    "margins read 6 dB high": -2.5,
    "sigfox_weak": -3,
    "sigfox_strong": -14,
}


@pytest.mark.slow
@pytest.mark.parametrize("link", FLOORS)
def test_power_alone(link):
    assert measured.score(link) >= FLOORS[link]
