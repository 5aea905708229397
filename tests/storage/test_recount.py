"""Spoiled totals are put right by a migration, or by `recount` while replicas run."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from budgeted_ucb.storage import totals
from budgeted_ucb.storage.recount import recount
from tests.support import released
from tests.support.api import Device, ok
from tests.support.database import execute
from tests.support.machine import wait_until
from tests.support.service import Service, assert_one_clear_line, run_command

SPOIL = "UPDATE {} SET devices = devices + 3, feedbacks = -29, silent = 1, total_cost = '7'"


def spoil(url):
    for table in ("fleet_totals", "budgeted_ucb_group_totals"):
        execute(url, SPOIL.format(table))


def figures(http):
    return [ok(http.get(f"/fleet{query}")) for query in ("", "?group=north", "?group=south")]


@pytest.mark.slow
def test_a_migration_mends_totals_that_were_already_spoiled(database_url, empty_database):
    folder = released.FOLDER / "schema_0007"
    with (
        empty_database(released.kind_of(database_url)) as sound,
        released.serve(sound, folder, no_auth=True) as service,
    ):
        expected = figures(service.http)
    released.load(database_url, folder)
    spoil(database_url)
    with Service(database_url, no_auth=True) as service:
        for now, right in zip(figures(service.http), expected, strict=True):
            for name in ("devices", "feedbacks", "total_cost"):
                assert now[name] == right[name]


@pytest.mark.slow
def test_the_command_mends_the_fleet_and_each_group(database_url):
    with Service(database_url) as service:
        for name in ("north", "south"):
            Device(service.http, name).register(group=name).play([1, 0.5])
        service.http.delete("/devices/south")
        right = figures(service.http)
        spoil(database_url)
        assert run_command("recount", database_url=database_url).stdout.splitlines() == [
            f"Corrected the totals of {each}."
            for each in ("the fleet", "group north", "group south")
        ]
        assert figures(service.http) == right
    assert run_command("recount", database_url=database_url).stdout == "The totals are right.\n"


def test_commits_and_a_second_recount_may_run_meanwhile(postgres_url, monkeypatch):
    def read_between_the_scan_and_the_totals(*arguments):
        monkeypatch.undo()
        device.play([1] * 3)
        second.append(pool.submit(recount, postgres_url))
        waiting = "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
        wait_until(lambda: second[0].done() or execute(postgres_url, waiting), "the second")
        return totals.read(*arguments)

    with Service(postgres_url) as service, ThreadPoolExecutor() as pool:
        device, second = Device(service.http, "pump").register(group="north"), []
        spoil(postgres_url)
        monkeypatch.setattr(totals, "read", read_between_the_scan_and_the_totals)
        assert recount(postgres_url) == (True, ["north"])
        assert second[0].result() == (False, [])
        for each in figures(service.http)[:2]:
            assert (each["devices"], each["feedbacks"], each["decisions"]) == (1, 3, 3)


def test_it_neither_creates_nor_migrates_a_database(sqlite_url):
    assert_one_clear_line(run_command("recount", database_url=sqlite_url), "no such file")
    released.load(sqlite_url)
    assert_one_clear_line(run_command("recount", database_url=sqlite_url), "0001", "migrate")
