import hashlib

import pytest

from tests.support.api import Device, every_page, ok, refused
from tests.support.database import execute
from tests.support.keys import ADMIN, Holder, make_key
from tests.support.machine import wait_until
from tests.support.service import Service


def test_a_key_is_shown_once_and_works_until_it_is_revoked(locked, admin):
    made = [make_key(locked, "viewer", name=name) for name in ("Süd 東", "Süd 東", "third")]
    holder = Holder(locked, made[0]["key"])
    ok(holder.get("/fleet"))
    shown = [{field: key[field] for field in key.keys() - {"key"}} for key in made]
    assert every_page(admin, "/keys", limit=20)[-3:] == shown

    path = f"/keys/{made[0]['key_id']}"
    assert admin.delete(path).status_code == 204
    refused(holder.get("/fleet"), 401, "unauthorized")
    for gone in (path, "/keys/%00"):
        refused(admin.delete(gone), 404, "key_not_found")
    ok(Holder(locked, made[1]["key"]).get("/fleet"))


def test_a_bad_request_makes_no_key(admin):
    before = every_page(admin, "/keys")
    for body, pointer in [
        ({"role": "viewer"}, "/name"),
        ({"name": "a\nb", "role": "viewer"}, "/name"),
        ({"name": "a"}, "/role"),
        ({"name": "a", "role": "root", "group": "north"}, "/role"),
        ({"name": "a", "role": "viewer", "group": "north"}, "/group"),
        ({"name": "a", "role": "admin", "group": "north"}, "/group"),
        ({"name": "a", "role": "gateway", "group": ""}, "/group"),
        ({"name": "a", "role": "gateway", "groups": "north"}, "/groups"),
    ]:
        refused(admin.post("/keys", json=body), 422, "invalid_request", pointer)
    assert every_page(admin, "/keys") == before


def test_no_secret_reaches_the_log_or_the_database(locked, admin, name):
    made = make_key(locked, "gateway", name)
    key = made["key"]
    Device(Holder(locked, key), name).register().play([1])
    refused(Holder(locked, key).get("/keys"), 403, "forbidden")
    assert key not in refused(admin.delete(f"/keys/{key}"), 404, "key_not_found")
    refused(locked.http.get(f"/fleet?key={key}"), 401, "unauthorized")

    rows = execute(locked.database_url, "SELECT * FROM budgeted_ucb_keys")
    (row,) = [row for row in rows if made["key_id"] in row]
    assert hashlib.sha256(key.encode()).digest() in row
    wait_until(lambda: "/fleet?key=" in locked.log, "the request to be logged")
    for secret in (key[-32:], ADMIN):
        assert secret not in locked.log + repr(rows) + admin.get("/metrics").text


def test_without_an_admin_key_in_the_environment_none_can_be_made(http):
    body = {"name": "first", "role": "admin"}
    assert "ADMIN_KEYS" in refused(http.post("/keys", json=body), 403, "forbidden")


@pytest.mark.slow
def test_a_replica_with_no_keys_of_its_own_follows_the_stored_ones(locked, admin):
    make_key(locked, "viewer")
    with Service(locked.database_url) as replica:
        assert "ADMIN_KEYS" in refused(replica.http.get("/fleet"), 401, "unauthorized")
        assert "ADMIN_KEYS" in replica.log
        made = make_key(locked, "admin")
        holder = Holder(replica, made["key"])
        ok(holder.get("/fleet"))
        refused(holder.post("/keys", json={"name": "a", "role": "admin"}), 403, "forbidden")
        admin.delete(f"/keys/{made['key_id']}").raise_for_status()
        wait_until(lambda: holder.get("/fleet").status_code == 401, "the key to be refused")
    with Service(locked.database_url, no_auth=True) as replica:
        ok(replica.http.get("/fleet"))
        assert "holds keys" in replica.log
