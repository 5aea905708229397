"""Device ids, their hardware spellings, and listing by them."""

import secrets

import pytest

from tests.support.api import LEVELS, Device, batch, every_page, ok, refused


def spellings(bare):
    pairs = [bare[i : i + 2] for i in range(0, len(bare), 2)]
    return [bare, bare.upper(), ":".join(pairs), "-".join(pairs).upper()]


def register_all(http, names):
    batch(http, "/devices", [{"device_id": name, "levels": LEVELS} for name in names])


def listed(http, **query):
    return [item["device_id"] for item in every_page(http, "/devices", **query)]


@pytest.mark.parametrize("size", [6, 8])
def test_a_mac_or_eui_is_one_device_in_every_spelling(http, size):
    bare = "ab" + secrets.token_hex(size - 1)
    assert ok(Device(http, spellings(bare)[3]).put(), 201)["device_id"] == bare
    for number, spelling in enumerate(spellings(bare), 1):
        decision = Device(http, spelling).decide()
        assert (decision["device_id"], decision["round"]) == (bare, number)
        assert Device(http, spelling).get()["rounds"] == number
        for length in (8, 9, 10, len(spelling)):
            assert listed(http, prefix=spelling[:length]) == [bare]
    assert http.delete(f"/devices/{spellings(bare)[2]}").status_code == 204


def test_other_ids_match_exactly(http):
    tail = secrets.token_hex(1)
    mixed, seven_bytes = f"AA:bb-cc:dd:ee:{tail}", f"AABBCCDDEEFF{tail}"
    for name in (mixed, seven_bytes, f"Pump-{tail}", tail + "Z" * 126):
        assert Device(http, name).register().get()["device_id"] == name
        refused(http.get(f"/devices/{name.lower()}"), 404, "device_not_found")


def test_a_hardware_spelling_of_a_prefix_finds_only_hardware_ids(http):
    start = "fe" + secrets.token_hex(2)
    spelled = spellings(start)[2].upper()
    register_all(http, [f"{start}000000", f"{start}-pump", f"{spelled}.pump"])
    assert listed(http, prefix=spelled, limit=1) == [f"{spelled}.pump", f"{start}000000"]


@pytest.mark.parametrize("bad", ["-a", "_a", "a b", "é", "a" * 129, "a%00", "a%0A"])
def test_a_bad_id_is_refused(http, bad):
    detail = refused(Device(http, bad).put(), 422, "invalid_request", "/device_id")
    assert "1 to 128" in detail
    refused(Device(http, bad).ask(), 422, "invalid_request", "/device_id")


def test_pages_hold_every_device_once_in_byte_order(http, name):
    names = [f"{name}{tail}" for tail in ("", "-b", ".a", "1", ":z", "B", "_a", "a", "z")]
    register_all(http, reversed(names))
    for limit in (1, 3, 9, 1000):
        assert listed(http, prefix=name, limit=limit) == names
    page = ok(http.get("/devices", params={"prefix": name, "limit": 9}))
    assert page["next_cursor"] is None
    assert page["items"][0] | {"arms": None} == Device(http, name).get() | {"arms": None}
    assert "arms" not in page["items"][0]


def test_a_cursor_outlives_the_device_that_it_names(http, name):
    register_all(http, [f"{name}a", f"{name}b"])
    cursor = ok(http.get("/devices", params={"prefix": name, "limit": 1}))["next_cursor"]
    http.delete(f"/devices/{name}a")
    assert listed(http, prefix=name, cursor=cursor) == [f"{name}b"]


def test_a_prefix_has_no_wildcards(http, name):
    register_all(http, [f"{name}_1", f"{name}x1"])
    assert listed(http, prefix=f"{name}_") == [f"{name}_1"]
    for prefix in (f"{name}%", "%", f"{name}\0", name.upper(), "é"):
        assert listed(http, prefix=prefix) == []
    assert ok(http.get("/devices?prefix=%ED%A0%80"))["items"] == []


@pytest.mark.parametrize(
    "query",
    ["limit=0", "limit=1001", "limit=x", f"limit={10**30}", f"prefix={'a' * 129}"]
    + [f"cursor={bad}" for bad in ("%00", "%ED%A0%80", "AA", "!", "a" * 201)],
)
def test_a_bad_page_request_is_refused(http, query):
    refused(http.get(f"/devices?{query}"), 422, "invalid_request", "/" + query.split("=")[0])
