"""Two cohorts are compared device by device, with bounds that hold."""

from datetime import UTC, datetime, timedelta
from random import Random
from statistics import fmean

import pytest

from budgeted_ucb.service.fleet.comparison import STEP, half_width
from tests.support.api import Device, batch, ok, refused
from tests.support.service import service_at


def compare(http, **query):
    return http.get("/fleet/comparison", params={"cohort": "a", "against": "b", **query})


def fill(http, group, cohort, losses, cost=1):
    names = [f"{group}.{cohort}{number}" for number in range(len(losses))]
    labels = {"levels": [1, 2], "group": group, "cohort": cohort}
    batch(http, "/devices", [{"device_id": name, **labels} for name in names])
    for level, lost in ((1, losses), (2, [0] * len(losses))):
        reports = [{"reward": 1, "cost": cost, "level": level, "lost": count} for count in lost]
        pairs = zip(names, reports, strict=True)
        batch(http, "/decide", [{"device_id": n, "cap": 9, "last": last} for n, last in pairs])


def test_means_are_over_devices_and_the_bounds_are_students(http, name):
    fill(http, name, "a", [0, 0, 0, 2, 2])
    fill(http, name, "b", [2, 2, 2, 6, 6], cost=3)
    Device(http, name).register(group=name, cohort="a")
    reply = ok(compare(http, group=name))
    assert reply["devices"] == {"a": 5, "b": 5}
    assert reply["delivery"]["means"] == pytest.approx({"a": 0.8, "b": 0.4})
    width = 2.776 * (0.075 / 5 + 0.01875 / 5) ** 0.5
    bounds = [reply["delivery"][each] for each in ("low", "difference", "high")]
    assert bounds == pytest.approx([0.4 - width, 0.4, 0.4 + width], abs=1e-3)
    assert reply["cost"]["difference"] == -2
    assert reply["changes"]["means"] == pytest.approx({"a": 0.4, "b": 0.2})


def test_with_too_little_data_there_are_no_bounds(http, name):
    fill(http, name, "a", [0] * (STEP + 1), cost=None)
    assert ok(compare(http, group=name))["delivery"]["means"] == {"a": 1, "b": None}
    fill(http, name, "b", [2] * 4)
    reply = ok(compare(http, group=name))
    assert reply["devices"] == {"a": STEP + 1, "b": 4}
    assert [reply["delivery"][each] for each in ("difference", "low", "high")] == [0.5, None, None]
    assert reply["cost"]["difference"] is None
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).date()
    assert ok(compare(http, group=name, since=tomorrow))["devices"] == {"a": 0, "b": 0}


@pytest.mark.slow
def test_both_ends_of_the_window_count(database_url):
    for date, lost in (("2031-03-01", 2), ("2031-03-02", 0), ("2031-03-03", 6)):
        with service_at(f"{date} 12:00:00", database_url) as service:
            fill(service.http, "g", "a", [lost])
            means = [
                ok(compare(service.http, **window))["delivery"]["means"]["a"]
                for window in ({}, {"until": "2031-03-02"}, {"since": "2031-03-02"})
            ]
    assert means == pytest.approx([6 / 14, 4 / 6, 4 / 10])


@pytest.mark.parametrize("sizes", [(5, 5), (6, 60), (40, 160)])
def test_identical_cohorts_seldom_differ(sizes):
    random, differing = Random(1), 0
    for _ in range(2000):
        sets = [[random.betavariate(12, 1) for _ in range(size)] for size in sizes]
        differing += abs(fmean(sets[0]) - fmean(sets[1])) > half_width(sets)
    assert 0 < differing <= 100


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ({"since": "2031-02-30"}, "since"),
        ({"until": "31/01/2031"}, "until"),
        ({"since": "2031-02-02", "until": "2031-02-01"}, "since"),
        ({"against": "a"}, "against"),
        ({"cohort": "two words"}, "cohort"),
    ],
)
def test_a_bad_question_names_its_field(http, query, field):
    refused(compare(http, **query), 422, "invalid_request", f"/{field}")
