"""`strengths_db`, `transmissions` and `doubling_price`, over HTTP."""

import pytest

from tests.support.api import batch, ok, refused

SENT = {"strengths_db": [26.5, "-3", -3], "transmissions": [15, "1", 2.0], "doubling_price": 0.02}
SORTED = {"strengths_db": [-3, -3, 26.5], "transmissions": [1, 2, 15], "doubling_price": 0.02}


def test_each_strength_and_count_stays_with_its_level(device, http):
    put = ok(device.put([9, 1, 4], **SENT), 201)
    (batched,) = batch(http, "/devices", [{"device_id": device.name, "levels": [9, 1, 4], **SENT}])
    (listed,) = ok(http.get("/devices", params={"prefix": device.name}))["items"]
    for reply in (put, batched, listed, device.get()):
        assert reply == reply | SORTED
        assert {type(count) for count in reply["transmissions"]} == {int}


def test_a_put_that_leaves_them_out_clears_them(device):
    device.register([9, 1, 4], **SENT).play([20] * 2)
    ok(device.put([9, 1, 4]))
    assert [device.get()[field] for field in SENT] == [None, None, 0]


@pytest.mark.parametrize(
    ("field", "value", "pointer"),
    [
        *(("strengths_db", value, "") for value in ([], [1] * 3, [1] * 5, [1] * 999, 4)),
        *(("strengths_db", [1, value, 3, 4], "/1") for value in ("inf", "nan", None, True)),
        *(("transmissions", value, "") for value in ([], [1] * 3, [1] * 5, [1] * 999, 2)),
        *(("transmissions", [1, value, 1, 1], "/1") for value in (0, 16, 1.5, None, True, "two")),
        *(("doubling_price", value, "") for value in (-0.01, "nan", None, 1e31)),
    ],
)
def test_a_bad_one_is_refused_by_name(device, field, value, pointer):
    assert field in refused(
        device.put(**{field: value}), 422, "invalid_request", f"/{field}{pointer}"
    )
