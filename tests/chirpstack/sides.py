"""A test runs against the stand-in, and also against a real ChirpStack if there is one."""

import os

import pytest

from tests.chirpstack.servers import BINARY_VARIABLE

STAND_IN, REAL = "stand-in", "real"
SIDES = [STAND_IN, REAL] if os.environ.get(BINARY_VARIABLE) else [STAND_IN]

real_only = pytest.mark.parametrize("running_network", [REAL], indirect=True)
"""For a test of what ChirpStack itself does."""
