import re
from math import nan

import numpy as np
import pytest

from budgeted_ucb_client import Client
from budgeted_ucb_sim.playing.uplinks import Contest
from budgeted_ucb_sim.world.uplink.judging import judge
from budgeted_ucb_sim.world.uplink.radio import Packet, Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.references import Adr, full_power
from budgeted_ucb_sim.world.uplink.scenarios import generate
from tests.learning import uplinks
from tests.support.api import every_page
from tests.support.service import run_command

SENDER = Transmitter()


def radio_on(margins):
    return UplinkRadio(SENDER, SENDER.shifted(np.array(margins, dtype=float)))


def test_a_packet_carries_its_shifted_margin_and_the_gap_before_it():
    radio = radio_on([5, nan, 3.9, 4, nan])
    assert radio.send_until_heard() == Packet(14, 25.5, 5, 0)
    radio.obey(10)
    assert radio.send_until_heard() == Packet(10, 18.5, 0, 2)
    assert radio.send_until_heard() is None
    assert radio.finished


def test_a_radio_that_is_not_heard_returns_to_full_power():
    radio = radio_on([5] * 100)
    radio.obey(0)
    assert radio.send_until_heard() == Packet(14, 25.5, 5, 64)


def test_the_score_is_the_lead_over_the_best_fixed_level():
    radio = radio_on([4, 4, 4, nan])
    radio.play(full_power)
    loss = 100 * 0.005 * (25.5 - 18.5)
    assert judge(radio) == pytest.approx((0.75, 25.5, 0, -loss, -loss))


@pytest.mark.parametrize(
    ("level", "margins", "answers"),
    [
        (14, [12.9, 13], [14, 12]),
        (14, [19.5], [8]),
        (4, [40], [0]),
        (4, [3.5] * 20, [4] * 19 + [8]),
        (4, [7.1] * 20, [4] * 20),
        (4, [10] + [0] * 20, [4] * 20 + [10]),
        (12, [0] * 20, [12] * 19 + [14]),
        (8, [None], [8]),
    ],
)
def test_adr_steps_down_at_once_and_up_on_the_best_of_twenty(level, margins, answers):
    adr = Adr(SENDER.levels, 10)
    assert [adr(Packet(level, 0, margin, 0)) for margin in margins] == answers


def test_adr_forgets_the_margins_of_its_last_level():
    radio = radio_on([16] * 5)
    radio.play(Adr(SENDER.levels, 10))
    assert [SENDER.levels[arm] for arm in radio.arms] == [14, 10, 10, 10, 10]


def test_the_loop_over_http_is_the_loop_against_a_learner(sqlite_service):
    with Client(sqlite_service.url) as client:
        played = Contest({"link": [generate("radio-fades", 3, 150)]}).play(client)
    direct = uplinks.generated("radio-fades", 3, 150)
    uplinks.play(direct)
    assert played["link"]["budgeted-ucb"][0].arms == direct.arms
    assert len(set(direct.arms)) > 1
    assert every_page(sqlite_service.http, "/devices", prefix="sim-") == []


def test_simulate_plays_the_radios_beside_their_references(sqlite_service):
    options = ["--scenario", "radios", "--rounds", "30", "--seeds", "1", "--adr-margin", "7"]
    output = run_command("simulate", "--url", sqlite_service.url, *options).stdout
    for row in ("budgeted-ucb ", "full-power ", "adr, 7 dB ", "radio-"):
        assert output.count(f"\n{row}") == 4


def test_simulate_plays_the_population_whose_margins_mislead(sqlite_service):
    options = ["--scenario", "radio-population", "--seeds", "2", "--first-seed", "5"]
    output = run_command("simulate", "--url", sqlite_service.url, *options).stdout
    assert "radio-population: seeds 5 to 6" in output
    assert re.search(r"full-power +0\.0% +\+0\.0 +\+0\.00", output)
    assert output.count("The worst radios of") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--policy adr", "go only with --scenario radios"),
        ("--scenario radios --policy fit-cap", "fit-cap cannot play an uplink radio"),
        ("--scenario radios --distance 3", "their own levels"),
        ("--scenario radio-population --rounds 5", "its own rounds"),
    ],
)
def test_simulate_refuses_what_does_not_go_together(options, message):
    result = run_command("simulate", *options.split())
    assert result.returncode == 1
    assert message in result.stderr
