"""The first release's pilot file is read whole, and its pilot goes on."""

import json
import shutil

import pytest

from budgeted_ucb_lorawan.pilot.record import read_counts
from budgeted_ucb_lorawan.pilot.split import ADR, as_before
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


def test_every_device_stays_in_its_set(file):
    held_out = {eui: cohort == ADR for eui, cohort in as_before(read_counts(file), 0.5).items()}
    assert held_out == {x["eui"]: x["is_held_out"] for x in COUNTS}
