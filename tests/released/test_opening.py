"""What release b9f2fb7 stored opens whole, on both databases."""

import csv
from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import pytest

from budgeted_ucb.learning.learner import Learner
from budgeted_ucb.learning.tally import Tally
from budgeted_ucb.storage import settings_json
from budgeted_ucb_sim.world.population.radio import PacketRadio
from tests.learning.radios import RADIO
from tests.support import released
from tests.support.api import Device, every_page, ok, refused
from tests.support.database import execute
from tests.support.released import assert_kept

DEFAULT = "budgeted-ucb"
ESTIMATES = ("mean_reward", "mean_cost")
# How each `trapped.` device's radio differs from the usual one, by the end of its recording.
TRAPS = {
    "faster-data-rate": {"airtime": 0.25},
    "weak-link": {"need_dbm": 15, "usual_cap": 150, "costs_when_lost": False},
    "gateway-off": {"need_dbm": 10},
    "meter-error-code": {},
    "retries": {"need_dbm": 8, "tries": 4},
    "coarse-meter": {"tick": 170},
    "wild-first-reward": {},
    "power-indices": {"need_dbm": 10, "backwards": True},
}


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def opened(request, empty_database):
    """Read once, before any test adds to it."""
    with empty_database(request.param) as url, released.serve(url) as service:
        http, then = service.http, released.answers(request.param)
        now = {"fleet": ok(http.get("/fleet")), "listed": every_page(http, "/devices")}
        for name, recorded in then["devices"].items():
            device = Device(http, name)
            caps = [{"cap": explained["cap"]} for explained in recorded["explain"]]
            now[name] = {
                "device": device.get(),
                "explain": [ok(http.get(f"{device.path}/explain", params=cap)) for cap in caps],
                "log": device.log()["items"],
                "csv": http.get(f"{device.path}/decisions?format=csv").text,
            }
        yield SimpleNamespace(http=http, then=then, now=now)
        assert "Traceback" not in service.log


def test_settings_and_counts_are_kept(opened):
    assert_kept(opened.now["fleet"], opened.then["fleet"])
    devices = [recorded["device"] for recorded in opened.then["devices"].values()]
    assert_kept(opened.now["listed"], devices, but=["arms"])
    for device in devices:
        name = device["device_id"]
        assert_kept(opened.now[name]["device"], device, ESTIMATES, name)


def test_logs_are_kept_with_their_ids(opened):
    for name, recorded in opened.then["logs"].items():
        assert_kept(opened.now[name]["log"], recorded["log"], where=name)
        now, then = (csv.reader(each["csv"].splitlines()) for each in (opened.now[name], recorded))
        for row, old in zip(now, then, strict=True):
            assert row[: len(old)] == old


def test_the_other_policies_estimate_and_choose_as_they_did(opened):
    names = [n for n, was in opened.then["devices"].items() if was["device"]["policy"] != DEFAULT]
    assert names
    for name in names:
        for part in ("device", "explain"):
            assert_kept(opened.now[name][part], opened.then["devices"][name][part], where=name)


def test_the_default_policy_keeps_its_estimates(opened):
    for name, was in opened.then["devices"].items():
        if not name.startswith("trapped."):
            arms = zip(opened.now[name]["device"]["arms"], was["device"]["arms"], strict=True)
            for (arm, old), key in product(arms, ESTIMATES):
                expected = old[key] and pytest.approx(old[key], rel=0.05)
                assert arm[key] == expected, (name, arm)


def test_a_settled_device_chooses_as_it_did(opened):
    def choices(source):
        settled = [name for name in opened.then["devices"] if name.startswith("settled.")]
        return {n: [(e["level"], e["mode"]) for e in source[n]["explain"]] for n in settled}

    assert choices(opened.now) == choices(opened.then["devices"])


@pytest.mark.parametrize("trap", TRAPS)
def test_a_trapped_device_gets_out(sqlite_url, trap):
    released.load(sqlite_url)
    query = f"SELECT settings, rounds, state FROM devices WHERE device_id = 'trapped.{trap}'"
    ((settings, rounds, state),) = execute(sqlite_url, query)
    learner = Learner(settings_json.decode(settings), 0, Tally(rounds=rounds), state)
    radio = PacketRadio(replace(RADIO, **TRAPS[trap]), [], 200, seed=0)
    while not radio.finished:
        decision = learner.decide(radio.cap)
        learner.feedback(decision, *radio.transmit(decision.level))
    lately = radio.packets[100:]
    assert sum(packet.over for packet in lately) < 10
    # No level is safe with the coarse meter.
    assert sum(packet.delivered for packet in lately) >= 70 or trap == "coarse-meter"


def test_a_retry_gets_the_first_reply(opened):
    assert opened.then["retries"]
    for retry in opened.then["retries"]:
        assert_kept(ok(opened.http.post("/decide", json=retry["request"])), retry["reply"])
        changed = retry["request"] | {"allowed_levels": [1.0]}
        refused(opened.http.post("/decide", json=changed), 409, "request_conflict")


def test_feedback_finds_each_decision_as_it_was_left(opened):
    seen = set()
    for name, recorded in opened.then["logs"].items():
        device = Device(opened.http, name)
        feedbacks = device.get()["feedbacks"]
        for entry in recorded["log"]:
            seen.add(status := entry["status"])
            if status == "open":
                assert not ok(device.report(entry))["duplicate"]
                feedbacks += 1
            elif status == "answered":
                again = device.report(
                    entry, entry["reward"], entry["cost"], level=entry["used_level"]
                )
                assert ok(again)["duplicate"]
            else:
                refused(device.report(entry), 410, "decision_expired")
        assert device.get()["feedbacks"] == feedbacks
    assert seen == {"open", "answered", "expired"}


def test_every_device_plays_on_from_its_round(opened):
    for name, recorded in opened.then["devices"].items():
        (decision,) = Device(opened.http, name).play([recorded["explain"][1]["cap"]])
        assert decision["round"] == recorded["device"]["rounds"] + 1
