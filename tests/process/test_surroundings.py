"""The command among variables and terminals that are not of its choosing."""

from importlib.metadata import version

import pytest
from pydantic import ValidationError

from budgeted_ucb.settings import Settings
from tests.support.service import assert_one_clear_line, run_command

# All that Kubernetes sets for a Service named budgeted-ucb.
LINKS = {
    "service_host": "192.0.2.7",
    "service_port": "80",
    "service_port_http": "80",
    "port": "tcp://192.0.2.7:80",
    "port_80_tcp": "tcp://192.0.2.7:80",
    "port_80_tcp_proto": "tcp",
    "port_80_tcp_port": "80",
    "port_80_tcp_addr": "192.0.2.7",
}


def test_the_version_is_shown():
    result = run_command("--version")
    assert (result.returncode, result.stdout) == (0, f"budgeted-ucb {version('budgeted-ucb')}\n")


@pytest.mark.parametrize("link", [LINKS["port"], "tcp://[2001:db8::7]:80", "udp://192.0.2.7:80"])
def test_service_links_change_no_setting(monkeypatch, link):
    without = Settings()
    for name, value in (LINKS | {"port": link}).items():
        monkeypatch.setenv(f"BUDGETED_UCB_{name.upper()}", value)
    assert Settings() == without
    assert Settings(port=9000).port == 9000


@pytest.mark.parametrize("port", ["80a", "tcp://", "http://127.0.0.1:9000"])
def test_a_mistyped_port_is_still_refused(monkeypatch, port):
    monkeypatch.setenv("BUDGETED_UCB_PORT", port)
    with pytest.raises(ValidationError, match="port"):
        Settings()


def test_commands_run_among_service_links(sqlite_url):
    assert run_command("migrate", database_url=sqlite_url, **LINKS).returncode == 0
    # It gets past its options, and as far as the URL.
    assert_one_clear_line(run_command("demo", "--url", "nowhere", **LINKS), "URL must look like")


@pytest.mark.parametrize(
    ("encoding", "sum_shown"),
    [
        ("cp1252", "reward - 0 × cost"),
        ("ascii", "reward - 0 x cost"),
        pytest.param("utf-16", "reward − 0 × cost", marks=pytest.mark.slow),
    ],
)
def test_replay_prints_in_any_encoding(sqlite_service, tmp_path, encoding, sum_shown):
    (tmp_path / "网关.csv").write_text("level,reward\n1,0\n2,1\n")
    arguments = ["replay", tmp_path / "网关.csv", "--rounds", 5, "--seeds", 1]
    # In UTF-16 the hard part is to read the log of a throwaway service.
    arguments += [] if encoding == "utf-16" else ["--url", sqlite_service.url]
    result = run_command(*arguments, variables={"PYTHONIOENCODING": encoding}, encoding=encoding)
    assert result.returncode == 0, result.stderr
    assert sum_shown in result.stdout
    assert "The best fixed level is 2." in result.stdout


def test_help_prints_in_ascii():
    variables = {"PYTHONIOENCODING": "ascii", "COLUMNS": "200"}
    result = run_command("reproduce", "--help", variables=variables)
    assert "0, 1, 2..." in result.stdout
