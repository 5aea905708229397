"""What was stored with groups, keys and margins opens whole, on both databases."""

import json
from types import SimpleNamespace

import pytest

from tests.released.schema_0005.record import FOLDER, answers
from tests.support import released
from tests.support.api import Device, every_page, ok, refused
from tests.support.keys import ADMIN, Holder
from tests.support.released import assert_kept


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def opened(request, empty_database):
    """Read once, before any test adds to it."""
    recorded = json.loads((FOLDER / "answers.json").read_text(encoding="utf-8"))[request.param]
    with (
        empty_database(request.param) as url,
        released.serve(url, FOLDER, admin_keys=ADMIN) as service,
    ):
        http = Holder(service, ADMIN)
        yield SimpleNamespace(service=service, http=http, now=answers(http), **recorded)
        assert "Traceback" not in service.log


def test_devices_logs_totals_and_keys_are_kept(opened):
    assert_kept(opened.now, opened.answers)


def test_a_key_keeps_its_group_and_a_revoked_one_stays_revoked(opened):
    north, revoked = (Holder(opened.service, opened.secrets[x]) for x in ("north", "revoked"))
    assert [each["device_id"] for each in every_page(north, "/devices")] == ["radio-bursts"]
    refused(revoked.get("/fleet"), 401, "unauthorized")


def test_a_retry_gets_the_first_reply(opened):
    assert "last" in opened.retries[0]["request"]
    for retry in opened.retries:
        assert_kept(ok(opened.http.post("/decide", json=retry["request"])), retry["reply"])


def test_every_device_is_answered_and_plays_on(opened):
    for name, recorded in opened.answers["devices"].items():
        device = Device(opened.http, name)
        latest = max(recorded["log"], key=lambda decision: decision["round"])
        assert not ok(device.report(latest))["duplicate"]
        assert device.decide(latest["cap"])["round"] == latest["round"] + 1
