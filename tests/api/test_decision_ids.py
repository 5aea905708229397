"""An id names one decision, even when the database forgets it and repeats its round."""

import pytest

from tests.support.api import ok, refused
from tests.support.database import execute


def change(service, device, statement):
    uid = f"(SELECT uid FROM devices WHERE device_id = '{device.name}')"
    execute(service.database_url, f"{statement} WHERE device_uid = {uid}")


def untagged(decision):
    """As schema 0001 gave it out."""
    return decision | {"decision_id": decision["decision_id"].rpartition("-")[0]}


@pytest.mark.parametrize("form", [dict, untagged])
def test_a_lost_decisions_id_does_not_match_the_next_of_its_round(service, device, form):
    lost = form(device.register().decide(request_id="a"))
    change(service, device, "DELETE FROM decisions")
    execute(
        service.database_url, f"UPDATE devices SET rounds = 0 WHERE device_id = '{device.name}'"
    )
    made = device.decide(request_id="a")
    assert made["round"] == lost["round"]
    refused(device.report(lost), 404, "decision_not_found")
    assert not ok(device.report(made))["duplicate"]
    refused(device.report(lost), 404, "decision_not_found")


def test_an_id_without_a_tag_stays_as_it_was_given_out(service, device):
    tagged = device.register().decide(request_id="a")
    change(service, device, "UPDATE decisions SET tag = NULL")
    given = untagged(tagged)
    assert device.decide(request_id="a") == given
    refused(device.report(tagged), 404, "decision_not_found")
    assert ok(device.report(given))["decision_id"] == given["decision_id"]
    assert device.log()["items"][0]["decision_id"] == given["decision_id"]
