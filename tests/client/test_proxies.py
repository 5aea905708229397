"""The environment's proxy is for other hosts. The one here records what it is sent."""

import asyncio
import os

import pytest

from budgeted_ucb_client import AsyncClient, Client
from budgeted_ucb_client.connecting import is_this_machine
from tests.support.api import LEVELS
from tests.support.relay import relay
from tests.support.service import assert_one_clear_line, run_command

ELSEWHERE = "http://service.invalid"


@pytest.fixture
def proxied(monkeypatch):
    for variable in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(variable)
    with relay(None, lambda _: (204, {}, b"")) as (url, seen):
        monkeypatch.setenv("http_proxy", url)
        yield seen


async def delete_with_async_client(url, name):
    async with AsyncClient(url) as client:
        await client.delete_device(name)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
@pytest.mark.parametrize("all_proxy", ["", "socks5://127.0.0.1:1", "not://a proxy"])
def test_loopback_is_called_directly(sqlite_service, name, proxied, monkeypatch, host, all_proxy):
    monkeypatch.setenv("all_proxy", all_proxy)
    url = f"http://{host}:{sqlite_service.port}"
    with Client(url) as client:
        client.register(name, LEVELS)
    asyncio.run(delete_with_async_client(url, name))
    assert proxied == []


def test_other_hosts_go_through_the_proxy(proxied):
    with Client(ELSEWHERE) as client:
        client.delete_device("pump")
    asyncio.run(delete_with_async_client(ELSEWHERE, "pump"))
    assert [path for _, path, _ in proxied] == [f"{ELSEWHERE}/devices/pump"] * 2


def test_every_spelling_of_loopback_is_known():
    own = [
        "LocalHost.",
        "ucb.localhost",
        "127.9.9.9",
        "127.1",
        "::1",
        "::ffff:127.0.0.1",
        "0.0.0.0",
    ]
    others = ["localhost.example", "notlocalhost", "127.0.0.1.example", "192.0.2.1", "2001:db8::1"]
    assert [host for host in own + others if is_this_machine(host)] == own


@pytest.mark.parametrize(
    "arguments", ["simulate --rounds 5 --seeds 1", "loadtest --devices 2 --seconds 0.1"]
)
def test_commands_call_loopback_directly(sqlite_service, proxied, monkeypatch, arguments):
    monkeypatch.setenv("all_proxy", "socks5://127.0.0.1:1")
    result = run_command(*arguments.split(), url=sqlite_service.url)
    assert result.returncode == 0, result.stderr
    assert proxied == []


def test_a_proxy_that_cannot_be_used_is_named(proxied, monkeypatch):
    monkeypatch.setenv("http_proxy", "http://user:hunter2")
    result = run_command("simulate", url=ELSEWHERE)
    assert_one_clear_line(result, "http_proxy")
    assert "hunter2" not in result.stderr
