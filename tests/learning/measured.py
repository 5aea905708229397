"""The public measured links. They are not bundled, so `MEASURED_LINKS` names their folder."""

import os
from functools import cache
from pathlib import Path

import pytest

from benchmarks.measured_links import PACKETS, RECEIVERS, SIGFOX, sigfox_runs
from budgeted_ucb_sim.replay.trace import in_order, traces
from budgeted_ucb_sim.world.uplink.judging import mean_result
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from tests.learning.uplinks import play


def file(name):
    if not (path := Path(os.environ.get("MEASURED_LINKS", "data"), name)).exists():
        pytest.skip("The measured links are not bundled. Set MEASURED_LINKS to their folder.")
    return path


@cache
def lorawan_traces():
    return traces.read(file("lorawan_margins.csv"))


def radios_on(link):
    if link.startswith("sigfox"):
        return [UplinkRadio(SIGFOX, run) for run in sigfox_runs(file(f"{link}_link.csv"))]
    links = lorawan_traces()
    runs = in_order.runs(links, traces.offsets(links, ["carried=0,6,12"]), PACKETS, Transmitter())
    if link in runs:
        return [UplinkRadio(Transmitter(), run) for run in runs[link]]
    sample = [run for own in runs.values() for run in own[::4]]
    return [UplinkRadio(Transmitter(), run, receiver=RECEIVERS[link]) for run in sample]


def score(link):
    """In points behind the best fixed level. `link` may also name a faulty receiver."""
    radios = radios_on(link)
    for radio in radios:
        play(radio)
    return mean_result(radios).score
