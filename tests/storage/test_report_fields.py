"""A report's fields are declared once. What is stored about them never changes."""

from dataclasses import fields

import pytest

from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.service.decisions.decide import _digest
from budgeted_ucb.service.decisions.replies import LogEntry
from budgeted_ucb.service.decisions.requests import ReportFields
from budgeted_ucb.service.devices.replies import DeviceSummary
from budgeted_ucb.service.devices.requests import Settings
from budgeted_ucb.storage.tables import REPORT_COLUMNS
from budgeted_ucb_client._models import Device, DeviceChanges
from tests.support.api import ok, refused

SENT = {"reward": 1, "cost": 0.2, "level": 0.1, "margin_db": 3, "lost": 2, "excused": 5}
OTHER = {"reward": 2, "cost": 0.3, "level": 0.4, "margin_db": 4, "lost": 3, "excused": 6}


def test_requests_and_the_log_have_every_field_of_a_report():
    assert tuple(ReportFields.model_fields) == Report._fields
    optional = {n: f.default for n, f in ReportFields.model_fields.items() if not f.is_required()}
    assert optional == Report._field_defaults
    assert REPORT_COLUMNS.keys() <= LogEntry.__annotations__.keys()


def test_requests_and_replies_have_every_setting():
    names = {field.name for field in fields(DeviceSettings)}
    assert names <= Settings.model_fields.keys()
    assert names <= DeviceSummary.__annotations__.keys()
    assert DeviceChanges.__annotations__.keys() == Settings.model_fields.keys()
    assert DeviceSummary.__annotations__.keys() <= {field.name for field in fields(Device)}


@pytest.mark.parametrize("field", Report._fields)
def test_a_repeat_that_differs_in_any_field_is_refused(device, field):
    changed = SENT | {field: OTHER[field]}
    decision = device.register().decide(request_id="once", last=SENT)
    refused(device.ask(request_id="once", last=changed), 409, "request_conflict")
    ok(device.report(decision, **SENT))
    refused(device.report(decision, **changed), 409, "feedback_conflict")
    assert ok(device.report(decision, **SENT))["duplicate"]


@pytest.mark.parametrize(
    ("allowed", "last", "stored"),
    [
        (None, None, None),
        ([0.4, -0.0, 0.4], None, -2685526490276900168),
        (None, (1.0, None, None, None, 0), 4758446318700086518),
        ([0.1], (0.5, 0.25, 14.0, -3.5, 7), 3182215780857271318),
    ],
)
def test_a_digest_is_what_the_release_with_schema_0005_stored(allowed, last, stored):
    assert _digest(allowed, last and Report(*last)) == stored
