"""What each release after the first stored opens whole, on both databases."""

import json
from types import SimpleNamespace

import pytest

from tests.released.record import answers
from tests.support import released
from tests.support.api import Device, every_page, ok, refused
from tests.support.keys import ADMIN, Holder
from tests.support.released import assert_kept


@pytest.fixture(scope="module", params=released.LATER_FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def opened(request, folder, empty_database):
    """Read once, before any test adds to it."""
    recorded = json.loads((folder / "answers.json").read_text(encoding="utf-8"))[request.param]
    with (
        empty_database(request.param) as url,
        released.serve(url, folder, admin_keys=ADMIN) as service,
    ):
        http = Holder(service, ADMIN)
        yield SimpleNamespace(service=service, http=http, now=answers(http), **recorded)
        assert "Traceback" not in service.log


def test_devices_logs_totals_and_keys_are_kept(opened):
    assert_kept(opened.now, opened.answers, but=["mean_reward"])
    for name, recorded in opened.answers["devices"].items():
        # A radio's rewards are estimated by the link model, which may improve.
        if not name.startswith("radio-"):
            assert_kept(opened.now["devices"][name], recorded, where=name)


def test_no_packet_was_excused(opened):
    devices = [each["device"] for each in opened.now["devices"].values()]
    assert {each["excused"] for each in (*devices, opened.now["fleet"])} == {0}
    log = [entry for each in opened.now["devices"].values() for entry in each["log"]]
    assert {(entry["status"], entry["excused"]) for entry in log} == {
        ("answered", 0),
        ("open", None),
        ("expired", None),
    }


def test_every_report_counts_as_heard_and_history_starts_now(opened):
    devices = [each["device"] for each in opened.now["devices"].values()]
    for device in devices:
        plays = sum(arm["plays"] for arm in device["arms"])
        assert device["heard"] == max(device["feedbacks"], plays)
    assert any(device["heard"] > device["feedbacks"] for device in devices)
    assert opened.now["fleet"]["heard"] == sum(device["heard"] for device in devices)
    north = ok(opened.http.get("/fleet", params={"group": "north"}))
    assert north["heard"] >= sum(each["heard"] for each in devices if each["group"] == "north") > 0
    by_reward = every_page(opened.http, "/devices", sort="recent_reward", limit=3)
    assert len(by_reward) == len(devices)
    assert by_reward[0]["recent_reward"] <= by_reward[1]["recent_reward"]
    assert len(ok(opened.http.get("/fleet/history"))["items"]) <= 1


def test_a_key_keeps_its_group_and_a_revoked_one_stays_revoked(opened):
    north, revoked = (Holder(opened.service, opened.secrets[x]) for x in ("north", "revoked"))
    own = [n for n, was in opened.answers["devices"].items() if was["device"]["group"] == "north"]
    assert [each["device_id"] for each in every_page(north, "/devices")] == own != []
    assert ok(north.get("/fleet"))["devices"] == len(own)
    refused(revoked.get("/fleet"), 401, "unauthorized")


def test_a_retry_gets_the_first_reply(opened):
    assert "last" in opened.retries[0]["request"]
    for retry in opened.retries:
        assert_kept(ok(opened.http.post("/decide", json=retry["request"])), retry["reply"])


def test_a_retry_may_excuse_no_packets_but_not_some(opened):
    request, reply = opened.retries[0]["request"], opened.retries[0]["reply"]
    same, other = (request | {"last": request["last"] | {"excused": n}} for n in (0, 1))
    assert_kept(ok(opened.http.post("/decide", json=same)), reply)
    refused(opened.http.post("/decide", json=other), 409, "request_conflict")


def test_every_device_is_answered_and_plays_on(opened):
    for name, recorded in opened.answers["devices"].items():
        device = Device(opened.http, name)
        latest = max(recorded["log"], key=lambda decision: decision["round"])
        assert not ok(device.report(latest))["duplicate"]
        assert device.decide(latest["cap"])["round"] == latest["round"] + 1
