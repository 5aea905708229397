"""On whole networks: the simulator against ns-3, and the controller against its rivals."""

import json
from functools import cache

import numpy as np
import pytest

from budgeted_ucb.cli.shared.learners import Learners
from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.chirpstack.variables import plugin_source
from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.network.air import Air, Transmission
from budgeted_ucb_lorawan.network.controlled import Controlled
from budgeted_ucb_lorawan.network.generating import KINDS, generate
from budgeted_ucb_lorawan.network.playing import play
from budgeted_ucb_lorawan.network.scores import score
from budgeted_ucb_lorawan.network.server import Rival
from budgeted_ucb_lorawan.rivals import CHIRPSTACK, RULES
from tests.lorawan import node
from tests.support.api import ok
from tests.support.service import assert_one_clear_line, run_command

SEED, FIRST_JUDGED = 9000, 100
# By network: ADR's delivery at 10 and 15 dB in ns-3, with the radio layer of signetlabdei/lorawan.
NS_3 = {
    "light": (70.2, 93.4),
    "medium": (65.6, 84.3),
    "heavy": (73.4, 84.2),
    "crowded": (73.7, 83.1),
    "saturated": (59.0, 70.6),
    "rayleigh": (67.3, 78.1),
    "one-fade": (66.4, 92.3),
}
# The controller of commit 35fb5c2 on this seed: its worst tenth, then the delivery and the mJ of
# its first 50 frames.
RELEASED = {
    "light": (0.843, 0.925, 25.6),
    "medium": (0.793, 0.807, 46.5),
    "heavy": (0.592, 0.496, 87.2),
    "crowded": (0.572,),
    "saturated": (0.495,),
    "rayleigh": (0.660, 0.755, 53.5),
    "one-fade": (0.822, 0.925, 25.6),
}
# The most that we may lose, given what the best rival loses.
MOST_LOST = dict.fromkeys(KINDS, lambda theirs: 0.7 * theirs) | {
    "light": lambda theirs: theirs,
    "saturated": lambda theirs: theirs,
    "one-fade": lambda theirs: theirs + 0.015,
}
SHORTFALLS = {
    ("ns-3", "heavy"): "At 10 dB it delivers 4.1 points more.",
    ("ns-3", "saturated"): "It delivers 4.3 and 7.0 points more.",
    ("rivals", "crowded"): "It has 73% of the best rival's losses.",
    ("rivals", "rayleigh"): "It has 78% of the best rival's losses.",
    ("first delivery", "heavy"): "It delivers 47.4%.",
    ("first energy", "light"): "It spends 36.4 mJ.",
    ("first energy", "medium"): "It spends 71.2 mJ.",
    ("first energy", "heavy"): "It spends 93.3 mJ.",
    ("first energy", "rayleigh"): "It spends 75.2 mJ.",
    ("first energy", "one-fade"): "It spends 38.4 mJ.",
}


def expect(request, *case):
    if reason := SHORTFALLS.get(case):
        request.applymarker(pytest.mark.xfail(strict=True, raises=AssertionError, reason=reason))


@cache
def ours(kind, goal=Goal()):  # noqa: B008
    devices = play(generate(KINDS[kind], SEED), Controlled(Learners(), goal))
    return score(devices, FIRST_JUDGED), score(devices, 0, 50)


def best_rivals_delivery(energy_mj, kind):
    """At that energy. A margin between two that were played is taken to score between them."""
    network, best = generate(KINDS[kind], SEED), 0
    for rule in RULES.values():
        points = []
        for margin_db in rule.margins_db:
            played = score(play(network, Rival(rule, margin_db)), FIRST_JUDGED)
            points.append((played.energy_mj, played.delivery))
            if played.energy_mj > energy_mj:  # A wider margin spends still more.
                break
        energies, deliveries = zip(*sorted(points), strict=True)
        affordable = [delivery for spent_mj, delivery in points if spent_mj <= energy_mj]
        best = max(best, np.interp(energy_mj, energies, deliveries, left=0), *affordable)
    return best


@pytest.mark.parametrize(
    ("first", "second", "heard"),
    [
        ((7, 0), (7, 0), []),
        ((7, 7), (7, 0), ["first"]),
        ((7, 0), (12, 15), ["first", "second"]),
        ((7, 0), (12, 25), ["second"]),
    ],
)
def test_frames_that_overlap_wholly(first, second, heard):
    air = Air(1, shared=True)
    frames = {"first": first, "second": second}
    sent = {name: Transmission(0, 1, 0, sf, [snr_db]) for name, (sf, snr_db) in frames.items()}
    for each in sent.values():
        air.start(each)
    assert [name for name, each in sent.items() if air.finish(each)] == heard


def test_a_gateway_has_eight_demodulators_is_deaf_while_it_sends_and_keeps_its_duty_cycle():
    air, sent = Air(1, shared=True), [Transmission(0, 1, channel, 7, [0]) for channel in range(9)]
    for each in sent:
        air.start(each)
    assert [bool(air.finish(each)) for each in sent] == [True] * 8 + [False]
    assert [air.reserve(0, 0, start_s, 1) for start_s in (2, 101, 102)] == [True, False, True]
    air.start(during := Transmission(102.5, 104, 5, 7, [0]))
    assert not air.finish(during)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_adr_delivers_as_it_does_in_ns_3(request, kind):
    expect(request, "ns-3", kind)
    networks = [generate(KINDS[kind], seed) for seed in range(SEED, SEED + 3)]
    for margin_db, expected in zip((10, 15), NS_3[kind], strict=True):
        devices = [x for network in networks for x in play(network, Rival(CHIRPSTACK, margin_db))]
        assert 100 * score(devices, FIRST_JUDGED).delivery == pytest.approx(expected, abs=3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
class TestTheDefault:
    def test_it_loses_less_than_any_rival_that_spends_no_more(self, request, kind):
        expect(request, "rivals", kind)
        own = ours(kind)[0]
        assert 1 - own.delivery <= MOST_LOST[kind](1 - best_rivals_delivery(own.energy_mj, kind))

    def test_it_needs_few_downlinks(self, kind):
        assert ours(kind)[0].downlinks < 5

    def test_its_worst_tenth_is_no_lower_than_the_releases(self, kind):
        assert ours(kind)[0].worst_tenth >= RELEASED[kind][0]


@pytest.mark.slow
@pytest.mark.parametrize("kind", [name for name, kind in KINDS.items() if kind.starts_slow])
class TestTheFirst50FramesFromSF12:
    def test_deliver_as_much_as_the_releases(self, request, kind):
        expect(request, "first delivery", kind)
        assert ours(kind)[1].delivery >= RELEASED[kind][1]

    def test_spend_no_more(self, request, kind):
        expect(request, "first energy", kind)
        assert ours(kind)[1].energy_mj <= RELEASED[kind][2]


@pytest.mark.slow
@pytest.mark.parametrize("goal", [Goal(0.99), Goal(None, 0)], ids=["target", "free"])
def test_no_goal_brings_a_saturated_network_down(goal):
    assert ours("saturated", goal)[0].delivery >= ours("saturated")[0].delivery - 0.02


@pytest.mark.slow
def test_the_real_plugin_and_service_play_a_network_as_their_stand_ins_do(sqlite_service, tmp_path):
    network = generate(KINDS["medium"], SEED, devices=30, frames=120, gateways=2)
    expected = [x.frames for x in play(network, Controlled(Learners(), Goal()))]
    with node.running(plugin_source(), tmp_path) as handle, Client(sqlite_service.url) as client:

        def plugin(request, choice, powers_dbm, now):
            return handle(node.as_chirpstack_asks(request, choice, powers_dbm))

        with Controlled(client, Goal(), plugin).registered() as controller:
            assert [x.frames for x in play(network, controller)] == expected


@pytest.mark.slow
def test_the_command_gives_its_figures_and_a_plot_and_leaves_no_device(sqlite_service, tmp_path):
    options = "--rounds", 12, "--network", "light", "--json", "--plot", tmp_path / "a.png"
    result = run_command(
        "simulate", "--scenario", "lorawan-network", *options, "--url", sqlite_service.url
    )
    summary = json.loads(result.stdout)
    assert {each["rule"] for each in summary["rivals"]} == {rule.name for rule in RULES.values()}
    assert 0.5 < summary["ours"]["delivery"] <= 1
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert ok(sqlite_service.http.get("/devices", params={"prefix": "sim-"}))["items"] == []


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        (["--scenario", "lorawan-network", "--network", "busy"], "No network is named busy"),
        (["--json"], "go only with lorawan-network"),
    ],
)
def test_a_mistake_gets_one_clear_line(options, phrase):
    assert_one_clear_line(run_command("simulate", *options), phrase)
