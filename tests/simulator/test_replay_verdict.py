"""The whole comparison of a network's log: its rules, its model, and what it tells the owner."""

import json
import re
import xml.etree.ElementTree as ET
from math import nan
from random import Random

import numpy as np
import pytest

from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.network.generating import measured
from budgeted_ucb_lorawan.network.playing import Network, play
from budgeted_ucb_lorawan.network.scores import Tally
from budgeted_ucb_lorawan.network.server import Rival
from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.radio.regions import EU868
from budgeted_ucb_lorawan.replay.contest import AS_LOGGED, Adr, Contest
from budgeted_ucb_lorawan.replay.logs.survey import Device, Survey
from budgeted_ucb_lorawan.replay.lost_frames import with_weak_losses
from budgeted_ucb_lorawan.replay.scores import Battery, Results
from budgeted_ucb_lorawan.replay.verdict import verdict
from budgeted_ucb_lorawan.replay.workers import FEWEST_FRAMES
from budgeted_ucb_lorawan.rivals import ADR_PLUS, CHIRPSTACK, THINGS_STACK, Request
from tests.support.network_logs import chirpstack_4, lines, things_stack
from tests.support.service import run_command

GOAL = Goal(None, 0.125)
ODD_NAMES = ["70:b3:ab:cd:00:01", "\x1b[2J<b>&$x^$", "half \ud800 a pair"]


@pytest.mark.parametrize(
    ("rule", "used", "heard", "lost", "snr_db", "expected"),
    [
        (CHIRPSTACK, (0, 0, 1), 1, 0, 13, (5, 2, 1)),
        (CHIRPSTACK, (5, 3, 1), 19, 9, -4, (5, 3, 1)),
        (CHIRPSTACK, (5, 3, 1), 20, 2, -4, (5, 1, 2)),
        (CHIRPSTACK, (5, 0, 3), 1, 0, 3, (5, 0, 2)),
        (THINGS_STACK, (0, 0, 1), 1, 0, 5, (3, 0, 1)),
        (THINGS_STACK, (5, 0, 1), 20, 0, 12, (5, 2, 1)),
        (THINGS_STACK, (5, 3, 1), 5, 0, 9, (5, 3, 1)),
        (THINGS_STACK, (5, 3, 1), 5, 0, 5, (5, 0, 1)),
        (THINGS_STACK, (5, 0, 1), 10, 5, 0, (5, 0, 3)),
    ],
)
def test_the_servers_rules(rule, used, heard, lost, snr_db, expected):
    history = [0, *range(1 + lost, heard + lost)], [snr_db] * heard
    assert (
        rule.decide(Request(EU868, Setting(*used), *history, 5, rule.default_margin_db)) == expected
    )


def under_adr(margins_db):
    network = Network([measured([margin_db - 7.5 for margin_db in margins_db], first_dr=5)])
    return Tally.of(*play(network, Rival(CHIRPSTACK, 10)))


def test_a_radio_pays_for_each_frame_window_and_downlink():
    tally = under_adr([11] * 65)
    assert (tally.delivered, tally.downlinks) == (65, 1)
    assert tally.sending_mj == pytest.approx(65 * 3.3 * 25.5 * 0.061696)
    # Eight symbols at SF7 and at SF12, but for the last, which gets an empty downlink.
    assert tally.listening_s == pytest.approx(64 * 8 * (0.001024 + 0.032768) + 0.046336)


def test_an_unheard_radio_slows_down_by_itself():
    assert under_adr([-4] * 200).delivered == 200 - 160


@pytest.mark.parametrize(
    ("mean_db", "collisions", "weak"), [(1, 0, 400), (12, 0.3, 1), (3, 0.2, 181)]
)
def test_weak_frames_are_told_from_collisions(mean_db, collisions, weak):
    random = Random(1)
    drawn = [nan if random.random() < collisions else random.gauss(mean_db, 4) for _ in range(1000)]
    filled = with_weak_losses(np.array([x if x >= 0 else nan for x in drawn]))
    assert np.count_nonzero(filled < 0) == pytest.approx(weak, abs=60)


def results(ours, battery=None, logged=(80, 4), rival=(50, 1), **adr):
    """Each contender's deliveries and mJ for 100 frames. `at_10` is ADR at that margin."""
    figures = {Adr(int(name[3:])): own for name, own in adr.items()}
    tuned, other = list(figures), Adr(5, ADR_PLUS)
    figures |= {GOAL: ours, AS_LOGGED: logged, other: rival}
    tallies = {
        who: Tally(100, delivered, 0, 100 * mj, 100) for who, (delivered, mj) in figures.items()
    }
    contest = Contest(CHIRPSTACK, Adr(10), tuned, [GOAL], None, 3, None, None, [other])
    device = Device("a", 100, 0, 100, None, 600, 7, 10, True, False, 0, 10, None)
    return Results(contest, Survey({"a": device}), {"a": tallies}, battery)


@pytest.mark.parametrize(
    ("ours", "tuned", "phrase"),
    [
        ((90, 5), (100, 16), "we save 50% of the energy: at a margin of about 20 dB"),
        ((90, 5), (90, 5.1), "Tuning ADR would do as well"),
        ((90, 5), (85, 4), "No tuning of ADR delivers as much: its best is 85.0%"),
        ((80, 6), (80, 3), "Tuning ADR would do better: a margin of 20 dB"),
        ((80, 4), (80, 5), "Nothing that was tried would clearly help"),
    ],
)
def test_the_verdict_says_who_wins(ours, tuned, phrase):
    text = verdict(results(ours, at_10=(80, 4), at_20=tuned))
    assert phrase in text
    assert text.endswith("budgeted-ucb chirpstack --energy-price 0.125")


@pytest.mark.parametrize(
    ("rival", "phrase"),
    [
        ((85, 5), "delivers less: 85.0% for 5.00 mJ (ADR+, margin 5 dB)"),
        ((90, 3), "delivers as much"),
        ((95, 4), "delivers more"),
        ((99, 6), "delivers less: 80.0% for 4.00 mJ (ChirpStack's ADR, margin 10 dB)"),
    ],
)
def test_it_names_the_best_rival_at_equal_energy(rival, phrase):
    assert phrase in verdict(results((90, 5), rival=rival, at_10=(80, 4)))


def test_no_gain_is_promised_over_a_log_that_did_better():
    found = results((95, 5), logged=(100, 5), at_10=(80, 4))
    assert found.readings_gained_a_month() < 0
    assert "5.0 points less delivery" in verdict(found)
    assert "Nothing that was tried would clearly help" in verdict(found)


@pytest.mark.parametrize(
    ("whole", "change"),
    [(95, "the same"), (88, "2.0 points more"), (70, "10.0 points more")],
)
def test_a_poor_sample_makes_no_gain_over_the_whole_log(whole, change):
    found = results((90, 5), logged=(80, 4), at_10=(80, 4))
    found.found.uplinks, found.found.lost, found.found.judged_gaps = whole, 100 - whole, whole
    assert f"{whole}.0% of its frames delivered (80.0% of those that we played)" in verdict(found)
    assert f"{change} delivery" in verdict(found)


def test_the_battery_and_the_readings_of_a_month():
    found = results((90, 3), Battery(1000, 10), at_10=(80, 4))
    # 1 mAs to send and 4.6 to listen, in each 600 s, and 0.01 mA of sleep.
    assert found.fleet[GOAL].battery_months == pytest.approx(1000 / (5.6 / 600 + 0.01) / 24 / 30.44)
    assert found.readings_gained_a_month() == pytest.approx(0.1 * 144 * 30.44)


@pytest.fixture
def fleet_log(tmp_path):
    """A strong device and a fair one at SF12, and one at SF7 that loses most of its frames."""
    random, events = Random(2), []
    for number, (snr_db, sf, step) in enumerate([(12, 12, 1), (-7, 12, 1), (5, 7, 5)]):
        for n in range(120 // step):
            counter = step * n + (step > 1 and n % 3 == 1)
            event = chirpstack_4(
                counter, round(random.gauss(snr_db, 1), 1), sf, eui=f"{number:016x}"
            )
            event["deviceInfo"]["deviceName"] = ODD_NAMES[number]
            events.append(event | {"adr": True})
    (tmp_path / "log").write_text(lines(events))
    return tmp_path / "log"


def test_the_text_leads_with_the_verdict_and_names_devices_as_text(fleet_log, sqlite_service):
    output = run_command(
        "replay", fleet_log, "--battery-mah", 2400, "--url", sqlite_service.url
    ).stdout
    assert output.startswith("The log shows 74.2% of its frames delivered")
    assert re.search(r"^  budgeted-ucb chirpstack --\S+ \S+$", output, re.MULTILINE)
    assert "battery would last" in output
    assert re.search(r"gain most\n(.+\n)+\\x1b\[2J<b>&\$x\^\$ ", output)
    assert r"- half \ud800 a pair delivered 21% at SF7" in output
    assert "\x1b" not in output


@pytest.mark.slow
def test_the_json_the_page_and_the_plot_tell_the_same(fleet_log, tmp_path, sqlite_service):
    files = "--report", tmp_path / "a.html", "--plot", tmp_path / "a.svg"
    result = run_command("replay", fleet_log, "--json", *files, "--url", sqlite_service.url)
    summary, page = json.loads(result.stdout), (tmp_path / "a.html").read_text()
    assert (summary["uplinks"], summary["devices"], summary["lost"]) == (264, 3, 92)
    assert summary["ours"]["energy_mj"] < summary["present_adr"]["energy_mj"]
    assert f"<code>budgeted-ucb chirpstack {summary['options']}</code>" in page
    assert all(name in page for name in (ODD_NAMES[0], "[2J&lt;b&gt;&amp;", "<svg"))
    assert not re.search("https?:|<script|<link", page)
    ET.parse(tmp_path / "a.svg")


@pytest.mark.slow
def test_odd_names_break_no_plot_of_power_alone(fleet_log, tmp_path, sqlite_service):
    options = "--keep-rate", "--plot", tmp_path / "a.svg", "--url", sqlite_service.url
    assert ODD_NAMES[0] in run_command("replay", fleet_log, *options).stdout
    ET.parse(tmp_path / "a.svg")


def test_the_opponent_is_the_logs_server_and_released_flags_still_apply(tmp_path, sqlite_service):
    (tmp_path / "log").write_text(lines(map(things_stack, range(12))))
    flags = "--levels 2,14 --costs 10,30 --rounds-per-change 5 --target-delivery 0.9 --json"
    result = run_command("replay", tmp_path / "log", *flags.split(), "--url", sqlite_service.url)
    summary = json.loads(result.stdout)
    assert "The Things Stack's ADR at a margin of 15 dB" in summary["verdict"]
    assert (
        summary["options"] == "--target-delivery 0.9 --uplinks-per-change 5 --currents 2=10,14=30"
    )
    assert summary["present_adr"]["energy_mj"] == pytest.approx(3.3 * 30 * 0.061696, abs=1e-3)
    assert summary["cautions"] == ["short_log"]
    assert "under 100 frames" in summary["verdict"]


@pytest.mark.slow
def test_the_service_and_the_workers_give_the_same_verdict(tmp_path, sqlite_service):
    random = Random(3)
    events = [
        chirpstack_4(n, round(random.gauss(-3 * device, 3), 1), 11, eui=f"{device:016x}")
        for device in range(4)
        for n in range(FEWEST_FRAMES // 3)
    ]
    (tmp_path / "log").write_text(lines(events))
    options = "replay", "lorawan", tmp_path / "log", "--json", "--energy-price", 0.125
    local, served = (run_command(*options, *x).stdout for x in ([], ["--url", sqlite_service.url]))
    assert json.loads(local) == json.loads(served)
    assert json.loads(local)["frames_played"] > FEWEST_FRAMES


@pytest.mark.slow
def test_adropt_is_tuned_down_to_the_energy_of_the_others_on_a_steady_link(tmp_path):
    (tmp_path / "log").write_text(lines(chirpstack_4(n, -5) for n in range(100)))
    summary = json.loads(run_command("replay", "lorawan", tmp_path / "log", "--json").stdout)
    least_mj = min(x["energy_mj"] for x in summary["rivals"] if "ADRopt" in x["name"])
    assert least_mj <= 1.01 * summary["logged_energy_mj"]
