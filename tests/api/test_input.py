"""Bodies as small HTTP stacks send them, and as broken ones do."""

import gzip
import json
import socket

import pytest

from tests.support.api import ok, refused

MIB = 1 << 20


def decide_with(device, fields):
    return device.http.post("/decide", content=f'{{"device_id": "{device.name}", {fields}}}')


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "bom-be"]
)
def test_any_unicode_encoding_is_read(device, http, encoding):
    text = f'\r\n{{"device_id": "{device.register().name}", "cap": 0.5, "request_id": "é✓"}}\r\n'
    body = ("\ufeff" + text).encode("utf-16-be") if encoding == "bom-be" else text.encode(encoding)
    assert ok(http.post("/decide", content=body)) == device.decide(0.5, request_id="é✓")


@pytest.mark.parametrize("kind", ["application/x-www-form-urlencoded", "text/plain", "?"])
def test_content_type_is_ignored(device, http, kind):
    response = http.put(device.path, content='{"levels": [1]}', headers={"Content-Type": kind})
    assert ok(response, 201)["levels"] == [1]


def test_a_quoted_number_is_a_number(device):
    created = ok(device.put(["0.5", "1e0"], budget_rounds="10", seed=3.0, risk="0.1"), 201)
    assert [created[k] for k in ("levels", "budget_rounds", "seed")] == [[0.5, 1], 10, 3]
    assert ok(device.report(device.decide("0.5"), "2", "0.75", level="1"))["violated"]


@pytest.mark.parametrize(
    "number",
    ["NaN", "Infinity", "-Infinity", '"nan"', '"inf"', "1e999", "1.1e30", "-2e30", '"0,5"', "{}"]
    + [pytest.param("9" * digits, id=f"{digits} digits") for digits in (40, 400, 5000)],
)
def test_what_is_no_usable_number_is_refused(device, number):
    response = decide_with(device.register(), f'"cap": {number}')
    assert "-1e30 to 1e30" in refused(response, 422, "invalid_request", "/cap")


def test_the_largest_magnitudes_leave_the_device_usable(device):
    device.register([-1e30, 0, 1e30], costs=[-1e30, 5e-324, 1e30], cost_weight=1e30)
    for value in (1e30, -1e30, 5e-324, 0, 1e30, 1e30):
        ok(device.report(device.decide(value), -value, value))
    assert device.get()["total_cost"] == 2e30


@pytest.mark.parametrize(
    "fields",
    [r'"request_id": "a\u0000"', r'"request_id": "\ud800"', r'"\ud800": 1', r'"\u0000": 1'],
)
def test_text_that_a_database_cannot_hold_is_refused(device, fields):
    refused(decide_with(device.register(), f'"cap": 1, {fields}'), 422, "invalid_request")
    assert device.get()["rounds"] == 0


@pytest.mark.parametrize(
    ("body", "hint"),
    [
        (b"", "empty"),
        (b'{"cap": 1,\n "a" 2}', "line 2"),
        (b"device_id=a&cap=1", "not JSON"),
        (b"\xff\xfe\xfd", "not text"),
        (b'{"device_id": "caf\xe9"}', "UTF-8"),
        (gzip.compress(b"{}", mtime=0), "uncompressed"),
        (b"[" * 100_000, "nested"),
        (b'{"cap": ' + b"[" * 40 + b"]" * 40 + b"}", "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_json_is_malformed(http, body, hint):
    assert hint in refused(http.post("/decide", content=body), 400, "malformed_json")


def test_every_missing_field_is_named(http):
    refused(
        http.post("/feedback", json={}), 422, "invalid_request", "/decision_id", "/reward", "/cost"
    )


def test_a_reply_stays_small_whatever_is_wrong(device, http):
    unknown = {f"{n}{'x' * 500}": 1 for n in range(1000)}
    for body in (unknown, dict(list(unknown.items())[:60]), {"levels": ["x"] * 100_000}):
        response = http.put(device.path, json=body)
        refused(response, 422, "invalid_request")
        assert len(response.content) < 8000


def test_the_body_limit_is_one_mebibyte(device, http):
    body = json.dumps({"levels": [1]}).encode().ljust(MIB)
    refused(http.put(device.path, content=body + b" "), 413, "too_large")
    refused(http.put(device.path, content=iter([body, b" "])), 413, "too_large")
    ok(http.put(device.path, content=iter([body[:5], body[5:]])), 201)


@pytest.mark.parametrize(
    "rest",
    [
        b"Content-Length: 999999999\r\n\r\n",
        b"Transfer-Encoding: chunked\r\n\r\n7fffffff\r\n" + b" " * (MIB + 1),
    ],
    ids=["declared", "chunked"],
)
def test_a_large_body_is_refused_before_it_ends(service, rest):
    with socket.create_connection(("127.0.0.1", service.port), timeout=30) as connection:
        connection.sendall(b"POST /decide HTTP/1.1\r\nHost: localhost\r\n" + rest)
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_body_cut_short_changes_nothing(service, device):
    body = json.dumps({"device_id": device.register().name, "cap": 1}).encode()
    with socket.create_connection(("127.0.0.1", service.port)) as connection:
        connection.sendall(b"POST /decide HTTP/1.1\r\nContent-Length: 999\r\n\r\n" + body)
    assert device.decide()["round"] == 1


def test_unknown_routes_and_methods_are_problems(http):
    refused(http.get("/nowhere"), 404, "not_found")
    refused(http.post("/decide/", json={}), 404, "not_found")
    refused(http.get("/decide"), 405, "method_not_allowed")
    assert http.post("/devices/a").headers["allow"] == "DELETE, GET, HEAD, PATCH, PUT"


def test_the_probes_answer(http):
    assert ok(http.get("/healthz")) == ok(http.get("/readyz")) == {"status": "ok"}
