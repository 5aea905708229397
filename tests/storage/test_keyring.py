import asyncio
from contextlib import closing
from types import SimpleNamespace

import pytest
from sqlalchemy import event

from budgeted_ucb.api.auth import Access
from budgeted_ucb.service.errors import UnauthorizedError, UnavailableError
from budgeted_ucb.service.keys import keyring
from budgeted_ucb.service.keys import manage as keys
from budgeted_ucb.settings import Settings
from budgeted_ucb.storage.backends.base import READ_REVISION
from budgeted_ucb.storage.database import Database
from tests.support.database import execute


@pytest.fixture
def with_a_key(database_url, monkeypatch):
    """Runs a test beside a keyring that refreshes only when asked, on a clock that it moves."""
    seen = SimpleNamespace(queries=0, now=0.0)
    monkeypatch.setattr(keyring, "REFRESH_S", 3600)
    monkeypatch.setattr(keyring, "PAUSE_S", 0.01)
    monkeypatch.setattr(keyring, "time", SimpleNamespace(monotonic=lambda: seen.now))

    def count(_connection, _cursor, statement, *_):
        seen.queries += not ("BEGIN" in statement or READ_REVISION in statement)

    async def run(database, test):
        ring = keyring.Keyring(database)
        access = Access(Settings(admin_keys="admin"), ring)

        async def check(key):
            headers = [(b"authorization", f"Bearer {key}".encode())]
            return (await access.caller({"headers": headers})).group

        async with ring.running():
            wanted = keys.KeyRequest(name="a", role="gateway", group="north")
            made = await keys.create(database, ring, wanted)
            for engine in (database._read_engine, database._write_engine):
                event.listen(engine, "before_cursor_execute", count)
            await test(check, made["key"], seen)

    with closing(Database(database_url)) as database:
        database.migrate()
        yield lambda test: asyncio.run(run(database, test))


def test_a_known_key_costs_no_query_and_unknown_ones_share_one(with_a_key):
    async def test(check, key, seen):
        assert [await check(key) for _ in range(100)] == ["north"] * 100
        assert await check("admin") is None
        with pytest.raises(UnauthorizedError):
            await check("of another form")
        assert seen.queries == 0
        unknown = (check(f"{key}{i}") for i in range(500))
        refusals = await asyncio.gather(*unknown, return_exceptions=True)
        assert {type(refusal) for refusal in refusals} == {UnauthorizedError}
        assert seen.queries == 1

    with_a_key(test)


def test_a_copy_is_not_trusted_for_five_seconds(with_a_key, database_url):
    async def test(check, key, seen):
        execute(database_url, "ALTER TABLE budgeted_ucb_keys RENAME TO away")
        assert await check(key) == "north"
        seen.now += 4.9
        with pytest.raises(UnavailableError):
            await check(key)
        assert await check("admin") is None

        execute(database_url, "ALTER TABLE away RENAME TO budgeted_ucb_keys")
        assert await check(key) == "north"
        execute(database_url, "DELETE FROM budgeted_ucb_keys")
        seen.now += 4.9
        with pytest.raises(UnauthorizedError):
            await check(key)

    with_a_key(test)
