"""A pilot's figures against what the simulated devices really sent, and the way back to ADR."""

import re

import pytest

from budgeted_ucb_lorawan.pilot.record import is_held_out, read_counts
from tests.chirpstack.bands import airtime_s
from tests.chirpstack.controller import PLUGIN, SELECTED
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import fading, steady
from tests.support.api import ok
from tests.support.service import assert_one_clear_line, run_command

pytestmark = pytest.mark.slow
MILLIAMPS = 25.5, 21.9, 18.5, 16.6, 14.7, 12.9, 11.4, 9.8


def in_set(link, held_out):
    while is_held_out((device := EndDevice(link)).eui, 0.2) != held_out:
        pass
    return device


def energy_mj(uplinks):
    return sum(
        3.3 * MILLIAMPS[x.power_index] * airtime_s(x.size, x.sf) * x.transmissions for x in uplinks
    )


def test_both_sets_are_measured_truly_across_a_restart(network, learner, control, tmp_path):
    def link(n):
        """The frames around the restart, and at each end, are sure to be heard."""
        faded = fading(12 + n, 8, seed=n)
        return lambda frame: 22 if frame in (0, 29, 30, 59) else faded(frame)

    sets = {held_out: [in_set(link(n), held_out) for n in range(10)] for held_out in (False, True)}
    devices = [network.add(x, PLUGIN, tags=SELECTED) for each in sets.values() for x in each]
    file = tmp_path / "pilot.db"
    controller = control(
        "--write", "--target-delivery", 0.95, "--holdout", 0.2, "--pilot-file", file
    )
    controller.play(devices, 10)
    assert run_command("chirpstack", "report", "--pilot-file", file).stdout.count("too little") == 3
    controller.play(devices, 20)
    controller.kill()
    controller.start()
    controller.play(devices, 29)
    downlinks = {device: device.downlinks for device in devices}  # The last is seen an uplink late.
    controller.play(devices, 1)
    assert controller.close() == 0

    counts = {row.eui: row for row in read_counts(file)}
    for held_out, own in sets.items():
        for device in own:
            row, heard = counts[device.eui], sum(x.delivered for x in device.uplinks)
            assert (row.is_held_out, row.heard, row.frames) == (held_out, heard, 60)
            assert row.downlinks == downlinks[device]
            assert bool(network.console.read(device).device.variables) != held_out
        rows = [counts[device.eui] for device in own]
        measured_mj = sum(x.energy_mj for x in rows) / sum(x.metered_frames for x in rows)
        sent_mj = sum(energy_mj(device.uplinks) for device in own) / 600
        assert measured_mj == pytest.approx(sent_mj, rel=0.04)
    assert ok(learner.http.get("/fleet"))["devices"] == 10

    report = run_command("chirpstack", "report", "--pilot-file", file).stdout
    printed = re.search(r"Delivered, % +(\S+) ± \S+ +(\S+) ±", report).groups()
    delivered = [
        sum(x.delivered for each in own for x in each.uplinks) / 6 for own in sets.values()
    ]
    assert list(map(float, printed)) == pytest.approx(delivered, abs=0.06)
    assert report.splitlines()[0] in controller.output


def test_one_command_removes_our_variables_and_no_others(network, control):
    device = EndDevice(steady(25), power_indices=range(6))
    network.add(device, PLUGIN, tags=SELECTED, variables={"theirs": "kept"})
    controller = control("--write", "--uplinks-per-change", 5)
    controller.play([device], 25)
    controller.close()
    assert len(network.console.read(device).device.variables) == 3

    def remove(*options, token=network.server.token):
        server = "--server", f"http://{network.server.address}"
        return run_command(
            "chirpstack", "remove-variables", *server, *options, chirpstack_token=token
        )

    assert_one_clear_line(remove(token="wrong"), "refused the API token")
    assert re.match(r"Removed our variables from [1-9]", remove().stdout)
    assert dict(network.console.read(device).device.variables) == {"theirs": "kept"}
    assert "from 0 of" in remove("--tenant", network.console.tenant).stdout
