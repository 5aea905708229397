"""The default policy's targets, and the simulator that measures them."""

import re
import signal
import subprocess
from random import Random

import httpx
import numpy as np
import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb_client import Client
from budgeted_ucb_sim.playing import comparison
from budgeted_ucb_sim.world.devices import SimulatedDevice
from budgeted_ucb_sim.world.links import Radio
from budgeted_ucb_sim.world.scenarios import SCENARIOS
from budgeted_ucb_sim.world.scoring import mean_score
from tests.support.api import every_page
from tests.support.machine import environment, wait_until
from tests.support.service import COMMAND, run_command

ROUNDS, SEEDS = 2000, 10
NOISY_TARGETS = {"fading": 0.985, "ageing": 0.98, "peak": 0.985, "moving-peak": 0.965}


def played_directly(name, rounds, seed):
    device = SimulatedDevice(SCENARIOS[name](Radio()), rounds, seed)
    learner = Learner(DeviceSettings(tuple(device.scenario.levels)), seed)
    while not device.finished:
        decision = learner.decide(device.cap)
        learner.feedback(decision, *device.transmit(decision.level))
    return device


@pytest.mark.slow
def test_the_papers_scenarios_over_http(sqlite_service):
    names = ("paper-random", "paper-linear")
    entries = [comparison.Entry(SCENARIOS[n](Radio()), ROUNDS, range(SEEDS), {}) for n in names]
    with Client(sqlite_service.url) as client:
        comparison.run(client, entries)
    for entry in entries:
        score = mean_score(entry.devices)
        assert score.share >= 0.995
        assert score.violations <= 5


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_meets_its_target(name):
    """Played directly, which is quicker. The next test shows that HTTP changes no choice."""
    score = mean_score([played_directly(name, ROUNDS, seed) for seed in range(SEEDS)])
    assert score.share >= NOISY_TARGETS.get(name, 0.995)
    assert score.violations <= (25 if name in NOISY_TARGETS else 5)


@pytest.mark.slow
def test_the_service_chooses_as_the_learner_alone_does(service):
    entries = {n: comparison.Entry(SCENARIOS[n](Radio()), 200, [3], {}) for n in NOISY_TARGETS}
    with Client(service.url) as client:
        comparison.run(client, entries.values())
    for name, entry in entries.items():
        assert entry.devices[0].arms == played_directly(name, 200, 3).arms


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_links_draws_have_the_means_that_score_it(name):
    link, random = SCENARIOS[name](Radio()).link, Random(0)
    rewards, costs = np.transpose([link.transmit(4, random) for _ in range(20_000)])
    cap = link.mean_costs[4] * 1.03
    assert rewards.mean() == pytest.approx(link.mean_rewards[4], rel=0.03)
    assert costs.mean() == pytest.approx(link.mean_costs[4], rel=0.003)
    assert (costs > cap).mean() == pytest.approx(link.chances_over(np.array([cap]))[0, 4], abs=0.01)


def test_simulate_starts_a_service_of_its_own_and_follows_the_links_options(tmp_path):
    link = ("--distance", 1, "--bandwidth", 1000, "--noise", 1e-3, "--levels", 2)
    policies = ("--policy", "ucb1", "--policy", "best-fixed")
    result = run_command("simulate", "--rounds", 10, "--seeds", 2, *link, *policies, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    # Only the lowest level ever fits: 1000 × log₂(1 + 0.1) bit/s.
    assert re.search(r"best-fixed +137\.5 +0\.1 +0\.0 ", result.stdout)
    assert re.search(r"ucb1 .* 9\.0 ", result.stdout)
    assert "100%" in result.stderr
    assert not list(tmp_path.iterdir())


def test_simulate_leaves_no_devices_behind_even_when_refused(sqlite_service):
    options = ("--url", sqlite_service.url, "--policy", "ucb1", "--policy", "ucb2")
    result = run_command("simulate", *options)
    assert result.returncode == 1
    assert "budgeted-ucb-paper" in result.stderr
    assert every_page(sqlite_service.http, "/devices", prefix="sim-") == []


def test_the_demo_plays_until_ctrl_c_and_takes_its_service_with_it(tmp_path):
    command = [*COMMAND, "demo", "--port", "0", "--devices", "8", "--pace", "50"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A test run in the background would pass on its own deafness to Ctrl-C.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), **options) as demo:
        try:
            url = demo.stdout.readline().removeprefix("Dashboard:").strip()
            wait_until(
                lambda: httpx.get(f"{url}fleet", trust_env=False).json()["decisions"] > 100,
                "decisions",
            )
        finally:
            demo.send_signal(signal.SIGINT)
        assert (demo.communicate()[1], demo.returncode) == ("", 0)
    with pytest.raises(httpx.ConnectError):
        httpx.get(url, trust_env=False)
