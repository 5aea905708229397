"""Fills a database with copies of trained devices. Playing them all would take a quarter hour."""

import asyncio
import time
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import cycle
from secrets import token_urlsafe

from budgeted_ucb.service.ids import new_uid
from budgeted_ucb.storage.database import Database
from budgeted_ucb.storage.listing import DeviceFilter
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.rows import StoredDecision, StoredDevice
from budgeted_ucb.storage.writes import Writer

STEP = 2000

Original = tuple[StoredDevice, list[StoredDecision]]


def originals(database_url: str, logged: int) -> list[Original]:
    """Devices, each with its latest decisions."""

    def read(reader: Reader) -> list[Original]:
        found = reader.listing.page(DeviceFilter(), "", None, 999)
        latest = partial(reader.decisions, after=None, newest_first=True, limit=logged)
        sound = [device for _, device in found if isinstance(device, StoredDevice)]
        return [(device, latest(device.uid)[::-1]) for device in sound]

    with closing(Database(database_url)) as database:
        return asyncio.run(database.read(read))


def fill(database_url: str, names: list[str], trained: list[Original]) -> None:
    copies = [
        (replace(device, uid=new_uid(), device_id=name), log)
        for name, (device, log) in zip(names, cycle(trained))
    ]
    groups = [copies[start : start + STEP] for start in range(0, len(copies), STEP)]

    def add_round(group: list[Original], place: int, writer: Writer) -> None:
        """A round of every device at a time, so that pages fill as they do in service."""
        if place == 0:
            writer.add_devices([device for device, _ in group])
        made = [
            replace(
                log[place], device_uid=d.uid, request_id=token_urlsafe(12), closed_at=time.time()
            )
            for d, log in group
        ]
        writer.add_decisions(made)
        writer.close_decisions(made)

    async def write(database: Database) -> None:
        for place in range(len(trained[0][1])):
            for group in groups:
                await database.write(partial(add_round, group, place))

    with closing(Database(database_url)) as database:
        asyncio.run(write(database))
