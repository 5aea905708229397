"""A pilot's split, and the report on an earlier release's file."""

import sqlite3
from contextlib import closing
from random import Random

import pytest

from budgeted_ucb_lorawan.pilot.intervals import difference, student_t
from budgeted_ucb_lorawan.pilot.record import DeviceCounts
from budgeted_ucb_lorawan.pilot.report import report
from budgeted_ucb_lorawan.pilot.split import ADR, OURS, is_held_out, next_cohort
from tests.support.machine import free_port
from tests.support.service import assert_one_clear_line, run_command


def test_the_split_is_fixed_and_takes_its_share_of_consecutive_euis():
    euis = [f"{n:016x}" for n in range(5000)]
    fifth = [eui for eui in euis if is_held_out(eui, 0.2)]
    assert len(fifth) == pytest.approx(1000, abs=85)  # Three standard deviations.
    assert all(is_held_out(eui, 0.3) for eui in fifth)
    assert [int(eui, 16) for eui in fifth[:3]] == [2, 10, 15]


@pytest.mark.parametrize("share", [0.01, 0.2, 0.5, 0.9])
def test_the_held_out_set_is_never_a_whole_device_from_its_share(share):
    random, sizes = Random(1), {OURS: 0, ADR: 0}
    for count in range(1, 301):
        sizes[next_cohort(random.randbytes(8).hex(), share, sizes[OURS], sizes[ADR])] += 1
        assert abs(sizes[ADR] - share * count) < 1
    assert sizes[ADR] == round(share * 300)


def test_another_file_is_refused_and_left_as_it_is(tmp_path):
    (text := tmp_path / "text").write_text("Not a database. " * 20)
    with closing(sqlite3.connect(other := tmp_path / "other")) as connection:
        connection.execute("CREATE TABLE devices (eui)")
    for path in (text, other):
        before = path.read_bytes()
        assert_one_clear_line(run_command("chirpstack", "report", "--pilot-file", path), path.name)
        assert path.read_bytes() == before
    nowhere = f"http://127.0.0.1:{free_port()}"
    result = run_command("chirpstack", "report", "--pilot-file", tmp_path / "missing", url=nowhere)
    assert_one_clear_line(result, "missing. Name the pilot's service with --url")


@pytest.mark.parametrize(("degrees", "point"), [(9, 2.262), (20, 2.086), (1000, 1.962)])
def test_students_t(degrees, point):
    assert student_t(degrees) == pytest.approx(point, abs=0.004)


def test_two_sets_from_one_skewed_fleet_are_seldom_told_apart():
    random = Random(1)

    def energies(count):
        return [random.lognormvariate(1.5, 0.6) for _ in range(count)]

    told = sum(difference(energies(80), energies(20)).is_told_from_zero for _ in range(500))
    assert 5 <= told <= 25


def fleet(held_out, heard, frames=100, energy_mj=4):
    return [
        DeviceCounts("", held_out, n, frames - n, 5, frames, energy_mj * frames, 0, 60)
        for n in heard
    ]


def test_a_clear_gain_is_stated_and_a_tie_is_not():
    lines = report(fleet(False, range(90, 100), energy_mj=3) + fleet(True, range(70, 80)))
    assert lines[0] == "Delivery is higher than under ADR, by 20.0 ± 3.1 points."
    assert lines[1] == "Energy is lower than under ADR, by 1.00 ± 0.00 mJ a frame."
    assert "too little data to tell" in lines[2]


def test_more_frames_from_the_same_devices_prove_nothing_more():
    def verdict(scale):
        ours, adr = ([scale * n for n in range(low, low + 40, 4)] for low in (60, 55))
        return report(fleet(False, ours, 100 * scale) + fleet(True, adr, 100 * scale))[0]

    assert verdict(1) == verdict(1000)
    assert "too little data to tell it from ADR's" in verdict(1)


@pytest.mark.parametrize("adr", [[], fleet(True, [50] * 9), fleet(True, [5] * 30, frames=19)])
def test_too_few_devices_or_frames_get_no_interval(adr):
    lines = report(fleet(False, range(90, 100)) + adr)
    assert all("too little data to tell. Each set needs" in line for line in lines[:3])


def test_silent_devices_are_counted():
    alive = [each._replace(heard_at_ns=601 * 10**9) for each in fleet(True, [90] * 3)]
    assert "now silent 2 0" in [" ".join(x.split()) for x in report(fleet(False, [90] * 2) + alive)]
