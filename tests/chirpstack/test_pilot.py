"""A pilot's figures against what the simulated devices really sent."""

import json
from datetime import UTC, datetime, timedelta
from math import nan
from statistics import fmean

import pytest

from tests.chirpstack.bands import airtime_s
from tests.chirpstack.device import EndDevice
from tests.chirpstack.links import fading, steady
from tests.support.api import Device, every_page, ok
from tests.support.service import run_command

pytestmark = pytest.mark.slow
OURS, ADR = "budgeted-ucb", "adr"
MILLIAMPS = 25.5, 21.9, 18.5, 16.6, 14.7, 12.9, 11.4, 9.8


def mean_energy_mj(uplinks):
    return fmean(
        3.3 * MILLIAMPS[x.power_index] * airtime_s(x.size, x.sf) * x.transmissions for x in uplinks
    )


def cohorts(learner):
    return {x["device_id"]: x["cohort"] for x in every_page(learner.http, "/devices")}


def report(learner, *options):
    printed = run_command("chirpstack", "report", "--url", learner.url, *options)
    assert printed.returncode == 0, printed.stderr
    return printed.stdout


def test_both_sets_are_measured_truly_across_a_restart(
    network, learner, control, tmp_path, monkeypatch
):
    def link(n):
        """The frames around the restart, and at each end, are sure to be heard."""
        faded = fading(12 + n, 8, seed=n)
        return lambda frame: 22 if frame in (0, 19, 20, 39) else faded(frame)

    (folder := tmp_path / "working").mkdir()
    monkeypatch.chdir(folder)
    # The split depends on the EUIs and on the order of first uplinks, so both are fixed.
    devices = [EndDevice(link(n)) for n in range(10)]
    for number, device in enumerate(devices, 1):
        device.eui = f"{number:016x}"
        network.add_tagged(device)
    controller = control("--write", "--target-delivery", 0.95, "--holdout", 0.5)
    for device in devices:
        controller.play([device], 1)
    controller.play(devices, 19)
    controller.kill()
    controller.start()
    controller.play(devices, 20)
    assert controller.close() == 0

    figures, drawn = json.loads(report(learner, "--json")), cohorts(learner)
    assert figures["devices"] == {OURS: 5, ADR: 5}
    for cohort in (OURS, ADR):
        own = [device for device in devices if drawn[device.eui] == cohort]
        for device in own:
            learned, heard = (
                Device(learner.http, device.eui),
                sum(x.delivered for x in device.uplinks),
            )
            assert (learned.get()["heard"], learned.get()["lost"]) == (heard, 40 - heard)
            assert bool(network.console.variables(device)) == (cohort == OURS)
        uplinks = [uplink for device in own for uplink in device.uplinks]
        delivery = fmean(uplink.delivered for uplink in uplinks)
        assert figures["delivery"]["means"][cohort] == pytest.approx(delivery)
        assert figures["cost"]["means"][cohort] == pytest.approx(mean_energy_mj(uplinks), rel=0.04)
    comparison = ok(learner.http.get("/fleet/comparison", params={"cohort": OURS, "against": ADR}))
    assert all(figures[name] == comparison[name] for name in ("delivery", "cost", "changes"))
    words = report(learner)
    assert all(sentence in words for sentence in (*figures["verdict"], figures["date"]))
    assert figures["verdict"][0] in controller.output
    assert list(folder.iterdir()) == []


def test_the_held_out_set_has_its_share_and_keeps_its_members(network, learner, control):
    devices = [network.add_tagged(EndDevice(steady(20))) for _ in range(16)]
    controller, drawn = control("--write", "--holdout", 0.2), {}
    for count, device in enumerate(devices, 1):
        if count == 9:
            controller.kill()
            controller.start()
            controller.play(devices[7::-1], 1)
        controller.play([device], 1)
        earlier, drawn = drawn, cohorts(learner)
        assert earlier.items() < drawn.items()
        assert set(drawn.values()) <= {OURS, ADR}
        assert abs(list(drawn.values()).count(ADR) - 0.2 * count) < 1
    assert "waiting will not help: select more, or raise --holdout" in report(learner)


def test_an_outage_of_the_service_favours_neither_set(network, learner, control):
    def losing_every_fourth():
        """With all its copies, so that no setting does better."""
        device = EndDevice(lambda _: nan if len(device.uplinks) % 4 == 2 else 20)
        return device

    devices = [network.add_tagged(losing_every_fourth()) for _ in range(10)]
    controller = control("--write", "--holdout", 0.5)
    controller.play(devices, 8)
    learner.kill()
    controller.play(devices, 4)
    learner.start()
    controller.play(devices, 8)
    figures = json.loads(report(learner, "--json"))
    assert figures["delivery"]["means"] == pytest.approx({OURS: 0.75, ADR: 0.75})
    assert figures["delivery"]["low"] <= 0 <= figures["delivery"]["high"]
    assert "better on delivery" not in figures["verdict"][0]


def test_the_report_warns_of_a_busy_channel(network, learner, control):
    network.gateway.stay()
    device = network.add_tagged(EndDevice(steady(20)))
    neighbour = network.add(EndDevice(steady(-10), first_rate=0))
    controller = control("--write", "--holdout", 0.5)
    controller.play([device], 2)
    assert "busy" not in report(learner)
    network.play_round([neighbour])
    # Ten minutes of 1.5 s in every 6, on one of two channels.
    for n in range(1, 101):
        network.gateway.publish_like(neighbour, n, datetime.now(UTC) + timedelta(seconds=6 * n))
    controller.play([device], 1)
    assert "so busy that the two sets affect each other" in report(learner)
