"""A replica is unready for as long as its database cannot take decisions."""

import subprocess
import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest

from tests.support.api import Device, ok, refused
from tests.support.database import execute
from tests.support.docs import blocks
from tests.support.machine import program, wait_until
from tests.support.postgres import Postgres
from tests.support.service import Service


@pytest.fixture
def disk():
    """A small filesystem. It is not under `tmp_path`, which PostgreSQL's user may not enter."""
    with tempfile.TemporaryDirectory() as folder:
        mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", folder]
        if subprocess.run(mount, capture_output=True).returncode:
            pytest.skip("This user may not mount a tmpfs")
        yield Path(folder)
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill(file):
    with suppress(OSError), file.open("wb", buffering=0) as opened:
        while True:
            opened.write(bytes(1 << 16))


def decide_until_refused(http):
    items = [{"device_id": "pump", "cap": 1}] * 200
    wait_until(lambda: http.post("/decide/batch", json={"items": items}).status_code == 503, "503")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_every_replica_is_unready_until_there_is_room(disk, kind):
    with ExitStack() as stack:
        url, data = f"sqlite:///{disk}/test.db", disk / "data"
        if kind == "postgresql":
            data.mkdir()
            url = stack.enter_context(closing(Postgres(data_in=data))).url
        busy, idle = (stack.enter_context(Service(url)) for _ in range(2))
        device = Device(busy.http, "pump").register()
        for _ in range(300):  # So that the probe's rows have room in their pages.
            ok(idle.http.get("/readyz"))
        fill(disk / "other")
        decide_until_refused(busy.http)
        for replica in (idle, busy) * 3:
            assert "disk is full" in refused(replica.http.get("/readyz"), 503, "unavailable")
        (disk / "other").unlink()
        ok(idle.http.get("/readyz"))
        ok(busy.http.get("/readyz"))
        assert device.decide()["round"] == execute(url, "SELECT count(*) FROM decisions")[0][0]


@pytest.mark.slow
def test_the_documented_commands_free_a_full_sqlite_disk(disk, tmp_path):
    program("sqlite3")
    (script,) = [b for b in blocks("docs/databases.md", "sh") if b.startswith("# Shrink SQLite")]
    url = f"sqlite:///{disk}/budgeted-ucb.db"
    with Service(url) as service:
        device = Device(service.http, "pump").register()
        items = [{"device_id": "pump", "cap": 1}] * 1000
        for _ in range(10):
            ok(service.http.post("/decide/batch", json={"items": items}))
        ended = "strftime('%s', 'now') - iif(round > 10, 8, 6) * 86400"
        execute(url, f"UPDATE decisions SET expires_at = NULL, ended_at = {ended}")
        fill(disk / "other")
        decide_until_refused(service.http)
        refused(service.http.delete(device.path), 503, "unavailable")
        before = device.get()
        service.stop()
        subprocess.run(["sh", "-ec", script.replace("/spare", str(tmp_path))], cwd=disk, check=True)
        service.start()
        ok(service.http.get("/readyz"))
        assert device.get() == before
        assert device.decide()["round"] == before["rounds"] + 1
    assert execute(url, "SELECT count(*) FROM decisions WHERE round <= 10000") == [(10,)]


def test_a_fault_that_only_commits_meet_makes_a_replica_unready(postgres_url):
    with Service(postgres_url) as service:
        device = Device(service.http, "pump").register()
        execute(postgres_url, "ALTER TABLE decisions RENAME COLUMN cap TO away")

        def is_unready_after_a_refusal():
            refused(device.ask(), 503, "unavailable")
            return service.http.get("/readyz").status_code == 503

        wait_until(is_unready_after_a_refusal, "/readyz to fail")
        execute(postgres_url, "ALTER TABLE decisions RENAME COLUMN away TO cap")
        wait_until(lambda: service.http.get("/readyz").is_success, "/readyz to recover")
