"""The first release's pilot file is read whole, and its pilot goes on."""

import json
import shutil
from contextlib import closing

import pytest

from budgeted_ucb_lorawan.pilot.record import Measurement, Pilot, read_counts
from tests.released.schema_0007.record import FOLDER
from tests.support.released import assert_kept
from tests.support.service import run_command

COUNTS = json.loads((FOLDER / "pilot.json").read_text())


@pytest.fixture
def file(tmp_path):
    return shutil.copy(FOLDER / "pilot.sqlite", tmp_path / "pilot.db")


def test_its_counts_are_kept_and_reported(file):
    assert_kept([device._asdict() for device in read_counts(file)], COUNTS)
    lines = run_command("chirpstack", "report", "--pilot-file", file).stdout.splitlines()
    (heard,) = (line.split()[2:] for line in lines if line.startswith("Uplinks heard"))
    assert heard == [str(sum(x["heard"] for x in COUNTS if x["is_held_out"] == s)) for s in (0, 1)]


def test_every_device_stays_in_its_set_and_counts_on(file):
    with closing(Pilot(file, 0.5)) as pilot:
        for device in COUNTS:
            pilot.add(device["eui"], device["heard_at_ns"] + 1, 60, Measurement(0, 0, None))
    now = [(device.eui, device.is_held_out, device.heard) for device in read_counts(file)]
    assert now == [(x["eui"], x["is_held_out"], x["heard"] + 1) for x in COUNTS]
