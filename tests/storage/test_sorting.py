"""A sorted page and the fleet's history take no more work in a larger fleet."""

import asyncio
from contextlib import closing

from sqlalchemy import event

from budgeted_ucb.service.caller import ANYONE
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.devices import read
from budgeted_ucb.service.devices.requests import Register
from budgeted_ucb.service.fleet import history
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.listing import DeviceFilter
from budgeted_ucb.storage.tables import SORT_KEYS
from tests.support.database import execute

FILTERS = [
    DeviceFilter(),
    DeviceFilter(retired=False),
    DeviceFilter(retired=True),
    DeviceFilter("large", cohort="pilot"),
    DeviceFilter("small"),
]


def test_the_work_does_not_grow_with_the_fleet(sqlite_url):
    steps = []

    def read_everything(reader):
        history.of_fleet(reader, ANYONE, "large", None, 90)
        for wanted in FILTERS:
            for sort in (*SORT_KEYS, *(f"-{key}" for key in SORT_KEYS)):
                first = read.page(reader, ANYONE, wanted, "", sort, "", 5)
                second = read.page(reader, ANYONE, wanted, "", sort, first["next_cursor"], 5)
                assert len(second["items"]) == (0 if wanted.retired else 5)

    async def steps_after_adding(group, numbers):
        added = [
            Register(device_id=f"d{n}", levels=[1], group=group, cohort="pilot") for n in numbers
        ]
        await CommitQueue(database, queue_limit=len(added)).submit(ANYONE, added)
        values = ", ".join(f"{key} = abs(uid % 1000)" for key in SORT_KEYS)
        execute(sqlite_url, f"UPDATE devices SET {values}")
        steps.clear()
        if group == "large":
            await database.read(read_everything)
        return len(steps)

    with closing(Database(sqlite_url)) as database:
        database.migrate()

        @event.listens_for(database._read_engine, "connect")
        def count_steps(connection, _):
            connection.set_progress_handler(lambda: steps.append(1), 10)

        asyncio.run(steps_after_adding("small", range(20)))
        small = asyncio.run(steps_after_adding("large", range(20, 1500)))
        large = asyncio.run(steps_after_adding("large", range(1500, 6000)))
    assert 0 < large < 1.2 * small
