"""`budgeted-ucb keys`, against a real service."""

import pytest

from tests.support.api import ok
from tests.support.machine import free_port, wait_until
from tests.support.service import Service, assert_one_clear_line, run_command

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def guarded(empty_database):
    with empty_database("sqlite") as url, Service(url, admin_keys="root-key") as service:
        yield service


def keys(service, *arguments):
    """With no options: the service's own variables are enough."""
    return run_command("keys", *arguments, port=service.port, admin_keys="root-key")


def test_a_key_works_until_it_is_revoked(guarded):
    made = keys(guarded, "create", "wall screen", "--role", "viewer")
    (secret,) = made.stdout.split()
    bearer = {"Authorization": f"Bearer {secret}"}
    ok(guarded.http.get("/fleet", headers=bearer))
    listed = keys(guarded, "list").stdout
    assert secret not in listed + made.stderr
    (key_id,) = [line.split()[0] for line in listed.splitlines() if line.endswith("wall screen")]
    assert_one_clear_line(keys(guarded, "revoke", secret), "No stored key has that id")
    assert keys(guarded, "revoke", key_id).returncode == 0
    wait_until(lambda: guarded.http.get("/fleet", headers=bearer).status_code == 401, "a refusal")


def test_the_list_goes_past_the_first_page(guarded):
    admin = {"Authorization": "Bearer root-key"}
    made = set()
    while ok(guarded.http.get("/keys", headers=admin))["next_cursor"] is None:
        body = {"name": f"site {len(made)}", "role": "gateway", "group": "north"}
        made.add(str(ok(guarded.http.post("/keys", json=body, headers=admin), 201)["key_id"]))
    assert made <= {line.split()[0] for line in keys(guarded, "list").stdout.splitlines()}


def test_refusals_get_one_line(guarded):
    assert_one_clear_line(keys(guarded, "list", "--key", "wrong"), "401", "--key")
    assert_one_clear_line(keys(guarded, "create", "x", "--role", "admin", "--group", "a"), "group")
    nowhere = f"http://127.0.0.1:{free_port()}"
    assert_one_clear_line(keys(guarded, "list", "--url", nowhere), "No answer", "--url")
