"""A group's figures are running sums, which always equal a count of its devices."""

import asyncio
from contextlib import closing
from math import fsum
from random import Random

import pytest
from sqlalchemy import event

from budgeted_ucb.service.caller import ANYONE
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.devices import read
from budgeted_ucb.service.devices.requests import Register
from budgeted_ucb.service.fleet.read import fleet
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.listing import DeviceFilter
from tests.released.schema_0005.record import FOLDER
from tests.support import released
from tests.support.api import LEVELS, Device, batch, every_page, ok
from tests.support.database import execute
from tests.support.keys import ADMIN, Holder
from tests.support.service import Service


def assert_totals_equal_a_count(http, group):
    scope = {"group": group} if group else {}
    devices = every_page(http, "/devices", **scope)
    healthy = [device for device in devices if not device["needs_attention"]]

    def rate(some):
        return sum(d["violations"] for d in some) / (sum(d["measured"] for d in some) or 1)

    totals = ok(http.get("/fleet", params=scope))
    assert totals["devices"] == len(devices)
    assert totals["needing_attention"] == len(devices) - len(healthy)
    assert totals["decisions"] == sum(device["rounds"] for device in devices)
    for count in ("violations", "feedbacks", "lost", "excused", "measured"):
        assert totals[count] == sum(device[count] for device in devices)
    assert totals["total_cost"] == fsum(device["total_cost"] for device in devices)
    for reason, count in totals["attention"].items():
        flagged = [device for device in devices if device["attention"] == reason]
        assert every_page(http, "/devices", attention=reason, **scope) == flagged
        assert count == len(flagged)
    return totals, rate(devices), rate(healthy)


def test_they_follow_rounds_moves_resets_and_deletions(http, name):
    random, groups, flagged = Random(0), [f"{name}.a", f"{name}.b", None], 0
    names = [f"{name}.{number}" for number in range(5)]
    settings = {"levels": LEVELS, "initial_budget": 0, "risk": 1e-9}
    for _ in range(25):
        moved = random.choices(names, k=3)
        items = [{"device_id": each, "group": random.choice(groups), **settings} for each in moved]
        batch(http, "/devices", items)
        last = {"reward": 1, "level": 0.1, "cost": random.choice([0.1, 9, 1e30]), "lost": 2}
        last["excused"] = 3
        batch(http, "/decide", [{"device_id": each, "cap": 1, "last": last} for each in names * 2])
        http.delete(f"/devices/{random.choice(names)}")
        http.post(f"/devices/{random.choice(names)}/reset")
        for group in groups[:2]:
            totals, *rates = assert_totals_equal_a_count(http, group)
            assert [totals["violation_rate"], totals["healthy_violation_rate"]] == rates
            flagged += totals["needing_attention"]
    assert flagged


def test_deleting_a_device_whose_count_is_no_number_puts_them_right(sqlite_service, name):
    http = sqlite_service.http
    damaged, sound = (Device(http, f"{name}.{n}").register(group=name) for n in range(2))
    damaged.play([0.05] * 3)
    sound.play([0.05] * 2)
    statement = f"UPDATE devices SET violations = 'x' WHERE device_id = '{damaged.name}'"
    execute(sqlite_service.database_url, statement)
    assert http.delete(damaged.path).status_code == 204
    assert assert_totals_equal_a_count(http, name)[0]["violations"] == 2


@pytest.mark.parametrize(("folder", "group"), [(released.FOLDER, None), (FOLDER, "north")])
@pytest.mark.slow
def test_the_migrations_count_what_a_release_stored(database_url, folder, group):
    with released.serve(database_url, folder, admin_keys=ADMIN) as service:
        totals, *_ = assert_totals_equal_a_count(Holder(service, ADMIN), group)
    assert totals["total_cost"] > 0
    assert group or totals["needing_attention"] > 0


def test_the_migration_gives_each_flagged_device_its_reason(database_url):
    released.load(database_url, FOLDER)
    states = {
        "unanswered": "silent_rounds = 999, collapsed = 1",
        "violating": "recent_violation_rate = 0.9, fallback_run = 10",
        "nothing_fits": "recent_violation_rate = 0, fallback_run = 10, collapsed = 1",
        "no_reward": "recent_violation_rate = 0, fallback_run = 9, collapsed = 1",
    }
    uids = execute(database_url, "SELECT uid FROM devices ORDER BY device_id LIMIT 4")
    for (uid,), state in zip(uids, states.values(), strict=True):
        execute(
            database_url, f"UPDATE devices SET needs_attention = TRUE, {state} WHERE uid = {uid}"
        )
    with Service(database_url, no_auth=True) as service:
        for reason in states:
            first, *_ = every_page(service.http, "/devices", attention=reason)
            assert first["attention"] == reason


def test_sqlite_does_no_more_work_for_a_larger_group(sqlite_url):
    steps = []

    async def steps_to_read(group, size):
        devices = [Register(device_id=f"{group}-{n}", levels=[1], group=group) for n in range(size)]
        await CommitQueue(database, queue_limit=size).submit(ANYONE, devices)
        # Another group's flagged devices must not be walked either.
        execute(sqlite_url, f"UPDATE devices SET needs_attention = group_name != '{group}'")
        execute(sqlite_url, "UPDATE devices SET attention = iif(needs_attention, 'silent', NULL)")
        steps.clear()
        assert (await database.read(lambda r: fleet(r, ANYONE, group)))["devices"] == size
        for wanted in (
            DeviceFilter(group, needing_attention=True),
            DeviceFilter(group, reason="silent"),
            DeviceFilter(reason="no_reward"),
        ):
            await database.read(lambda r, each=wanted: read.page(r, ANYONE, each, "", "", "", 10))
        await database.read(lambda r: (r.due_for_a_silence_check(9, 9, []), r.awaits_any_report()))
        return len(steps)

    with closing(Database(sqlite_url)) as database:
        database.migrate()

        @event.listens_for(database._read_engine, "connect")
        def count_steps(connection, _):
            connection.set_progress_handler(lambda: steps.append(1), 1)

        _, small, large = (
            asyncio.run(steps_to_read(*each)) for each in (("a", 500), ("b", 10), ("c", 2000))
        )
    assert 0 < large <= small
