"""Moving a fleet to another database, as an operator does it."""

import signal
import subprocess
import sys

import pytest

from tests.support import released
from tests.support.api import Device, ok
from tests.support.database import execute
from tests.support.service import Service, assert_one_clear_line, run_command

# Dies, with no chance to clean up, once the last row is in.
KILLED_COPY = """
import signal, sys
from budgeted_ucb.storage.copy.run import copy_database
copy_database(*sys.argv[1:], lambda done, total: done < total or signal.raise_signal(9))
"""


@pytest.mark.slow
@pytest.mark.parametrize("kinds", [("sqlite", "postgresql"), ("postgresql", "sqlite")], ids=str)
def test_a_fleet_plays_on_after_a_move(empty_database, kinds):
    with (
        empty_database(kinds[0]) as source,
        empty_database(kinds[1]) as target,
        Service(source) as old,
        Service(target) as new,
    ):
        pump = Device(old.http, "pump").register()
        pump.play([0.5, 0.8, 1.1] * 10)
        waiting = pump.decide(request_id="网关-1")
        result = run_command("copy-database", source, target)
        assert result.returncode == 0, result.stderr
        assert "31  decisions" in result.stdout
        assert "100%" in result.stderr
        assert "s3cret" not in result.stdout + result.stderr

        moved = Device(new.http, "pump")
        assert (moved.get(), moved.log()) == (pump.get(), pump.log())
        assert ok(new.http.get("/fleet")) == ok(old.http.get("/fleet"))
        assert moved.decide(request_id="网关-1") == waiting
        choices = []
        for device in (pump, moved):
            assert not ok(device.report(waiting))["duplicate"]
            choices.append([(d["level"], d["mode"]) for d in device.play([0.3, 0.75, 1.2] * 10)])
        assert choices[0] == choices[1]
        assert_one_clear_line(run_command("copy-database", source, target), "already holds data")


@pytest.mark.slow
def test_a_killed_copy_leaves_no_table_and_runs_again(tmp_path, database_url):
    released.load(source := f"sqlite:///{tmp_path}/old.db")
    killed = subprocess.run([sys.executable, "-c", KILLED_COPY, source, database_url])
    assert killed.returncode == -signal.SIGKILL
    with pytest.raises(Exception, match=r"no such table|does not exist"):
        execute(database_url, "SELECT * FROM decisions")
    assert run_command("copy-database", source, database_url).returncode == 0
    query = "SELECT count(*) FROM decisions"
    assert execute(database_url, query) == execute(source, query)


def test_a_missing_source_is_not_created(tmp_path):
    result = run_command("copy-database", "sqlite:///old.db", "sqlite:///new.db", cwd=tmp_path)
    assert_one_clear_line(result, "source sqlite:///old.db", "no such file")
    assert list(tmp_path.iterdir()) == []


def test_a_password_among_stray_words_is_not_shown():
    result = run_command("copy-database", "sqlite:///old.db", "user=ucb", "password=s3cret")
    assert_one_clear_line(result, "in quotes")
    assert "s3cret" not in result.stderr
