"""What the command says when it cannot go on, and what it logs when it can."""

import json
import socket

import pytest

from tests.support.api import Device, ok
from tests.support.database import execute
from tests.support.machine import free_port
from tests.support.service import Service, assert_one_clear_line, run_command


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["migrate", "--database-url", "not a url"], "sqlite:///FILE"),
        (["migrate", "--database-url", "mysql://u:hunter2@127.0.0.1/db"], "unsupported"),
        (["migrate", "--database-url", "sqlite:///missing/folder.db"], "missing/folder.db"),
        (["migrate", "--database-url", "sqlite:///notes.txt"], "not a database"),
        (["serve", "--database-url", "postgres://u:hunter2@127.0.0.1:CLOSED/db"], "refused"),
        (["serve", "--port", "70000"], "--port"),
        (["serve", "--host", "0.0.0.0"], "--no-auth"),
        (["simulate", "--url", "127.0.0.1:8000"], "http://"),
        (["simulate", "--scenario", "moon"], "paper-random"),
        (["simulate", "--distance", "0"], "--distance"),
        (["loadtest", "--batch", "5000"], "--batch"),
        (["loadtest", "--url", "http://127.0.0.1:CLOSED"], "No answer"),
        (["reproduce", "--out", "notes.txt/figures"], "--out"),
        (["replay", "absent.csv"], "absent.csv"),
        (["simulate", "--scenario", "radios", "--datasheet"], "Leave out --datasheet"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_failure_is_one_clear_line(tmp_path, arguments, phrase):
    (tmp_path / "notes.txt").write_text("These are not the pages of a database.\n" * 50)
    arguments = [argument.replace("CLOSED", str(free_port())) for argument in arguments]
    result = run_command(*arguments, cwd=tmp_path)
    assert_one_clear_line(result, phrase)
    assert "hunter2" not in result.stderr + result.stdout


@pytest.mark.parametrize("command", ["serve", "demo"])
def test_a_port_in_use_is_named(tmp_path, command):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        result = run_command(command, "--port", port, cwd=tmp_path)
    assert_one_clear_line(result, f"Port {port} is in use")


def test_a_wrong_password_is_not_repeated(postgres_url):
    url = "postgresql://nobody:hunter2@" + postgres_url.rpartition("@")[2]
    result = run_command("migrate", database_url=url)
    assert_one_clear_line(result, "nobody")
    assert "hunter2" not in result.stderr


@pytest.mark.slow
def test_a_database_from_a_newer_release_is_refused(database_url):
    assert "is at schema 0" in run_command("migrate", database_url=database_url).stdout
    execute(database_url, "UPDATE budgeted_ucb_version SET version_num = '9999'")
    assert_one_clear_line(run_command("serve", database_url=database_url), "newer release")


def test_logs_are_quiet_by_default(postgres_url):
    with Service(postgres_url.replace("postgresql://", "postgres://")) as service:
        Device(service.http, "pump").register().play([1])
        service.http.get("/devices/absent")
        assert service.stop() == 0
        (line,) = service.log.splitlines()
    assert service.url in line
    assert "s3cret" not in line


def test_json_logs_hold_requests_but_no_secret(postgres_url):
    settings = {"log_format": "json", "log_level": "debug", "admin_keys": "open-sesame"}
    with Service(postgres_url, **settings) as service:
        ok(service.http.get("/fleet", headers={"Authorization": "Bearer open-sesame"}))
        service.http.get("/fleet", headers={"Authorization": "Bearer open-sesam"})
        service.stop()
        entries = [json.loads(line) for line in service.log.splitlines()]
        assert "open-sesam" not in service.log
        assert "s3cret" not in service.log
    assert {"time", "level", "logger", "message"} == set(entries[0])
    assert sum("GET /fleet" in entry["message"] for entry in entries) == 2
