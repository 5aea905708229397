"""Names, labels and units are stored as they were given, and a device is found by its name."""

import pytest

from tests.support.api import LEVELS, Device, batch, every_page, ok, refused
from tests.support.keys import holder_of

AWKWARD = '=<b>"Ω"\n\u202e😀%_\\'


def found(http, **query):
    return [item["device_id"] for item in every_page(http, "/devices", limit=1, **query)]


def test_they_come_back_unchanged_and_each_label_stays_with_its_level(device):
    labels = {"name": AWKWARD.ljust(128, "ﷺ"), "cost_unit": AWKWARD, "report_interval_s": 600}
    ok(device.put([14, 2, 8], level_names=["high", AWKWARD, ""], **labels), 201)
    device.play([20] * 2)
    stored = device.get()
    assert stored == stored | labels | {"level_names": [AWKWARD, "", "high"]}
    plain = ok(device.put([14, 2, 8]))
    assert [plain[field] for field in (*labels, "level_names")] == [None] * 4
    assert plain["arms"] == stored["arms"]


@pytest.mark.parametrize(
    ("field", "value", "pointer"),
    [
        *(("report_interval_s", value, "") for value in (0, -1, "soon", True, 1e31)),
        *(("name", value, "") for value in ("x" * 129, 7, "a\0b", ["x"])),
        *(("cost_unit", value, "") for value in ("x" * 17, 1)),
        *(("level_names", value, "") for value in ([], ["a"] * 3, ["a"] * 999, "abcd")),
        *(("level_names", ["a", value, "c", "d"], "/1") for value in ("x" * 33, None, 4)),
    ],
)
def test_a_bad_one_is_refused(device, field, value, pointer):
    refused(device.put(**{field: value}), 422, "invalid_request", f"/{field}{pointer}")


def test_half_a_surrogate_pair_is_refused(device):
    body = rb'{"levels": [1], "name": "\ud800"}'
    refused(device.http.put(device.path, content=body), 422, "invalid_request", "/name")


def test_search_finds_any_part_of_a_name_or_the_start_of_an_id(http, name):
    names = [f"GROẞE Pumpe {name}", f"{name} über 100%", None, "Cafe\u0301"]
    a, b, c, d = ids = [f"x{name}-0", f"{name}-1", f"{name}-2", f"x{name}-3"]
    items = [{"device_id": i, "levels": LEVELS, "name": n} for i, n in zip(ids, names, strict=True)]
    batch(http, "/devices", [item | {"group": name} for item in items])
    for search, expected in [
        (name, [b, c, a]),
        ("grosse pUMPE", [a]),
        ("ÜBER", [b]),
        ("café", [d]),
        ("%", [b]),
        ("_", []),
        ("\0", []),
    ]:
        assert found(http, search=search, group=name) == expected
    assert found(http, search=name, prefix="x") == [a]
    assert found(http, search=name, prefix=c) == [c]
    ok(Device(http, a).put(name="Renamed"))
    assert found(http, search="pumpe", group=name) == []


def test_search_and_reasons_stay_within_a_keys_group(locked, admin, name):
    north = holder_of(locked, "gateway", f"north.{name}")
    for http, device_id in ((north, f"{name}.own"), (admin, f"{name}.other")):
        Device(http, device_id).register(name=name, costs=LEVELS).play([0.01] * 12)
    assert found(north, search=name) == found(north, attention="violating") == [f"{name}.own"]
    assert found(north, attention="silent") == []
    assert ok(north.get("/fleet"))["attention"]["violating"] == 1
    refused(north.get("/devices?attention=asleep"), 422, "invalid_request", "/attention")
