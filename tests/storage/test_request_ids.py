"""Any `request_id` works in any of PostgreSQL's encodings."""

import asyncio
import secrets
from base64 import b64encode
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import make_url

from budgeted_ucb.service.caller import ANYONE
from budgeted_ucb.service.commit.queue import CommitQueue
from budgeted_ucb.service.decisions import log
from budgeted_ucb.service.decisions.requests import Decide
from budgeted_ucb.service.devices import read
from budgeted_ucb.service.devices.requests import Register
from budgeted_ucb.storage.database import Database

WRAPPED = b64encode("网关-1".encode()).decode()
IDS = ["网关-1", "网关-2", "??-1", "café", "é网", "€", "😀" * 128, "é" * 128, "a" * 128, "\\u7f51"]
IDS += [WRAPPED, WRAPPED.ljust(128, "."), "\u00a6", "\uffe4"]  # EUC_JP merges the last two.


@pytest.fixture(params=["LATIN1", "EUC_JP", "SQL_ASCII", "UTF8"])
def encoded_url(request, postgres_server):
    name = f"test_{secrets.token_hex(6)}"
    with psycopg.connect(postgres_server(), autocommit=True) as server:
        provider = "LOCALE_PROVIDER libc" if server.info.server_version >= 150000 else ""
        options = f"TEMPLATE template0 ENCODING '{request.param}' LOCALE 'C' {provider}"
        server.execute(f"CREATE DATABASE {name} {options}")
        yield make_url(postgres_server()).set(database=name).render_as_string(hide_password=False)
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def test_ids_come_back_unchanged_and_apart(encoded_url):
    def asks(request_ids):
        return [Decide(device_id="pump", cap=1, request_id=each) for each in request_ids]

    async def play(database):
        commits = CommitQueue(database, queue_limit=100)
        await commits.run(ANYONE, Register(device_id="pump", levels=[1, 2]))
        made = await commits.submit(ANYONE, asks([*IDS, "plain", "moved"]))
        assert [decision["round"] for decision in made] == list(range(1, len(IDS) + 3))
        # One as schema 0001 stored it, and one from a dump of a database that could not hold it.
        stored = {"plain": "§1", "moved": b64encode("§2".encode()).decode().ljust(129, ".")}
        with psycopg.connect(encoded_url, client_encoding="utf8") as other:
            for old, new in stored.items():
                other.execute(
                    "UPDATE decisions SET request_id = %s WHERE request_id = %s", (new, old)
                )
        assert await commits.submit(ANYONE, asks([*IDS, "§1", "§2"])) == made

        device = await database.read(lambda reader: read.any_device(reader, ANYONE, "pump"))
        page = await database.read(lambda reader: log.page(reader, ANYONE, device, "", 99, False))
        assert [entry["request_id"] for entry in page["items"]] == [*IDS, "§1", "§2"]

    with closing(Database(encoded_url)) as database:
        database.migrate()
        asyncio.run(play(database))
