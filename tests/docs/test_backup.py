"""The documented commands restore a live service's data, whole."""

import subprocess
from contextlib import ExitStack, closing

import pytest

from tests.support.api import Device, ok, refused
from tests.support.docs import blocks
from tests.support.machine import environment, program
from tests.support.postgres import Postgres
from tests.support.service import Service


@pytest.mark.parametrize("kind", ["SQLite", "PostgreSQL"])
@pytest.mark.slow
def test_a_backup_restores_devices_logs_and_learning(tmp_path, kind):
    def run(title):
        (script,) = [b for b in blocks("docs/databases.md", "sh") if b.startswith(f"# {title}")]
        settings = environment(database_url=url)
        options = {"cwd": tmp_path, "env": settings, "stdout": subprocess.PIPE, "text": True}
        return subprocess.run(["sh", "-ec", script], check=True, **options)

    def everything():
        return device.get(), device.log(), ok(service.http.get("/fleet"))

    with ExitStack() as stack:
        program("sqlite3" if kind == "SQLite" else "pg_dump")
        url = f"sqlite:///{tmp_path}/budgeted-ucb.db"
        if kind == "PostgreSQL":
            url = stack.enter_context(closing(Postgres())).url
        service = stack.enter_context(Service(url))
        device = Device(service.http, "pump").register()
        device.play([1, 0.5] * 5)
        saved = everything()
        run(f"Back up {kind}")
        later = device.play([0.8, 0.3, 1])
        Device(service.http, "newer").register()
        if kind == "SQLite":
            assert run("Check SQLite").stdout == "ok\n"
        service.kill()

        run(f"Restore {kind}")
        service.start()
        assert everything() == saved
        again = device.play([0.8, 0.3, 1])
        for lost, made in zip(later, again, strict=True):
            refused(device.report(lost), 404, "decision_not_found")
            assert lost | {"decision_id": made["decision_id"]} == made
