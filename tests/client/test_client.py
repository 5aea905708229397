"""Every test runs on the blocking client and on the async one."""

import asyncio
import json
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import asdict
from datetime import date

import numpy as np
import pytest

from budgeted_ucb_client import ApiError, AsyncClient, Client, TransportError, _calls
from budgeted_ucb_client._models import parse_device, parse_fleet, parse_log_entry
from tests.support import released
from tests.support.api import LEVELS, Device, ok
from tests.support.database import execute
from tests.support.machine import free_port
from tests.support.relay import in_turn, relay

BUSY = json.dumps({"status": 503, "code": "unavailable", "detail": "Busy."}).encode()


class Awaited:
    def __init__(self, client, runner):
        self._client, self._runner = client, runner

    def __getattr__(self, name):
        async def call(*args, **options):
            made = getattr(self._client, name)(*args, **options)
            return [item async for item in made] if name.startswith("list_") else await made

        return lambda *args, **options: self._runner.run(call(*args, **options))


@pytest.fixture(params=["blocking", "async"])
def connect(request):
    with ExitStack() as stack:

        def make(url, **options):
            if request.param == "blocking":
                return stack.enter_context(Client(url, **options))
            client = Awaited(AsyncClient(url, **options), stack.enter_context(asyncio.Runner()))
            stack.callback(client.aclose)
            return client

        yield make


@pytest.fixture
def client(connect, sqlite_service):
    return connect(sqlite_service.url)


@pytest.fixture
def device(sqlite_service, name):
    return Device(sqlite_service.http, name).register()


def test_a_round_trip_carries_every_field(client, sqlite_service, name):
    client.register(name, np.array([3, 1, 2], dtype="float32"), risk=0.1)
    decision = client.decide(name, np.float32(2.5), allowed_levels=range(2, 4))
    receipt = client.feedback(decision.decision_id, 5, 2.6, level=3)
    assert (decision.round, decision.level, receipt.violated) == (1, 2, True)
    assert asdict(client.get_device(name)) == ok(sqlite_service.http.get(f"/devices/{name}"))
    assert client.get_device(name).arms[2].plays == 1
    assert client.reset_device(name).arms[2].plays == 0
    client.delete_device(name)
    assert sqlite_service.http.get(f"/devices/{name}").status_code == 404


def test_a_radios_reports_are_carried(client, sqlite_service, name):
    assert client.register(name, [2, 8], rounds_per_change=4).rounds_per_change == 4
    last = {"reward": 1, "cost": None, "level": 8, "margin_db": np.float32(1.5), "lost": 1}
    client.decide(name, 20, last=last)
    (decision,) = client.decide_batch([{"device_id": name, "cap": 20, "last": last}])
    client.feedback(decision.decision_id, 1, 3, margin_db=0, lost=np.int64(5))
    assert client.get_device(name).lost == 7
    log = Device(sqlite_service.http, name).log(order="asc")["items"]
    assert [(entry["margin_db"], entry["lost"]) for entry in log] == [(1.5, 1), (0, 5)]


def test_a_ladder_and_excused_packets_are_carried(client, name):
    ladder = {"strengths_db": [5, 0], "transmissions": np.array([3, 1]), "doubling_price": 0.02}
    made = client.register(name, [2, 1], group=name, **ladder)
    assert (made.strengths_db, made.transmissions, made.doubling_price) == ([0, 5], [1, 3], 0.02)
    decision = client.decide(name, 9, last={"reward": 1, "cost": 1, "level": 1, "excused": 2})
    client.feedback(decision.decision_id, 1, 1, excused=5)
    assert [entry.excused for entry in client.list_decisions(name)] == [5]
    assert client.get_device(name).excused == client.get_fleet(group=name).excused == 7


def test_a_group_is_kept_if_left_out_and_cleared_by_none(client, name):
    assert client.register(name, LEVELS, group="north").group == "north"
    assert client.register(name, LEVELS).group == "north"
    item = {"device_id": name, "levels": LEVELS}
    devices = client.register_batch([item, item | {"group": "south"}])
    assert [device.group for device in devices] == ["north", "south"]
    assert client.register(name, LEVELS, group=None).group is None


def test_the_owners_record(client, name):
    client.register(name, [1, 2], group=name, battery_capacity=100, battery_until=date(2035, 1, 31))
    assert client.update_device(name, cohort="a").battery_until == "2035-01-31"
    client.decide(name, 9, allowed_levels=[1], last={"reward": 1, "cost": 4, "level": 2, "lost": 1})
    (day,) = client.get_history(name, days=2)
    assert (day.heard, day.lost, day.total_cost) == (1, 1, 4)
    assert client.get_fleet_history(group=name, cohort="a") == [day]
    comparison = client.compare_cohorts("a", "b", group=name, since=date(2020, 1, 1))
    assert (comparison.devices, comparison.delivery.means["a"]) == ({"a": 1, "b": 0}, 0.5)
    (listed,) = client.list_devices(group=name, cohort="a", retired=False, sort="-mean_cost")
    assert (listed.battery_left, listed.heard) == (92, 1)
    assert client.explain(name, 9, allowed_levels=listed.last_allowed_levels).level == 1


def test_new_fields_are_sent_only_if_used_so_that_an_older_service_takes_the_call():
    assert "last" not in json.loads(_calls.decide("pump", 1).body)
    assert not {"margin_db", "lost", "excused"} & set(json.loads(_calls.feedback("id", 1, 1).body))


def test_a_device_from_an_older_service_is_read():
    reply = released.answers("sqlite")["devices"]["policy.ucb1"]["device"]
    added = dict.fromkeys(["last_level", "last_heard_at", "recent_reward", "attention", "group"])
    added |= dict.fromkeys(["target_reward", "report_interval_s", "name", "level_names"])
    added |= {"cost_unit": None, "measured": None, "strengths_db": None, "transmissions": None}
    added |= {"doubling_price": 0, "excused": 0, "retired": False, "idle_cost_per_day": 0}
    added |= dict.fromkeys(["cohort", "note", "heard", "mean_cost", "last_allowed_levels"])
    added |= {"reported_level": None}
    added |= dict.fromkeys(f"battery_{end}" for end in ("capacity", "until", "left", "ends_at"))
    assert asdict(parse_device(reply)) == reply | added | {"lost": 0, "rounds_per_change": 1}


def test_so_are_its_log_and_its_fleet():
    answers = released.answers("sqlite")
    assert parse_log_entry(answers["logs"]["policy.ucb1"]["log"][0]).excused is None
    assert parse_fleet(answers["fleet"]).excused is None


def test_a_refused_item_comes_back_as_its_error(client, name):
    good, bad = client.register_batch([{"device_id": n, "levels": LEVELS} for n in (name, "!")])
    assert (good.levels, bad.code) == (LEVELS, "invalid_request")
    made, bad = client.decide_batch([{"device_id": name, "cap": cap} for cap in (1, np.nan)])
    assert (made.round, bad.errors[0]["pointer"]) == (1, "/cap")
    first, again = client.feedback_batch(
        [{"decision_id": made.decision_id, "reward": 1, "cost": None}] * 2
    )
    assert (first.duplicate, again.duplicate) == (False, True)


def test_a_refusal_carries_its_code_and_is_not_retried(connect, sqlite_service):
    with relay(sqlite_service, in_turn()) as (url, seen), pytest.raises(ApiError) as caught:
        connect(url).decide("absent", 1)
    assert (caught.value.status, caught.value.code, len(seen)) == (404, "device_not_found", 1)


@pytest.mark.parametrize("fault", ["lose reply", "hang", (502, {}, b"<html>")], ids=str)
def test_a_retry_reuses_the_request_id(connect, sqlite_service, device, fault):
    with relay(sqlite_service, in_turn(fault, None, "lose reply")) as (url, seen):
        client = connect(url, timeout_s=1)
        decision = client.decide(device.name, 1)
        assert client.feedback(decision.decision_id, 1, 1).duplicate
    assert seen[0][2] == seen[1][2]
    assert (device.get()["rounds"], device.get()["feedbacks"]) == (1, 1)


def test_a_retried_batch_uses_no_more_rounds(connect, sqlite_service, device):
    with relay(sqlite_service, in_turn("lose reply")) as (url, _):
        made = connect(url).decide_batch([{"device_id": device.name, "cap": 1}] * 2)
    assert [decision.round for decision in made] == [1, 2]


def test_a_retried_deletion_succeeds(connect, sqlite_service, device):
    with relay(sqlite_service, in_turn("lose reply")) as (url, seen):
        connect(url).delete_device(device.name)
    assert len(seen) == 2


def test_it_waits_as_long_as_it_is_asked_to(connect, sqlite_service, device):
    with relay(sqlite_service, in_turn((503, {"Retry-After": 1}, BUSY))) as (url, seen):
        connect(url).decide(device.name, 1)
    assert seen[1][0] - seen[0][0] >= 1


@pytest.mark.parametrize(("retry_after", "tries"), [(0, 3), (3600, 1)])
def test_it_gives_up_with_the_last_refusal(connect, sqlite_service, retry_after, tries):
    busy = (503, {"Retry-After": retry_after}, BUSY)
    with relay(sqlite_service, lambda _: busy) as (url, seen), pytest.raises(ApiError) as caught:
        connect(url, retries=2).decide("pump", 1)
    assert (caught.value.code, len(seen)) == ("unavailable", tries)


def test_no_answer_is_a_transport_error(connect, sqlite_service):
    with pytest.raises(TransportError, match="No answer"):
        connect(f"http://127.0.0.1:{free_port()}", retries=0).decide("pump", 1)
    with (
        relay(sqlite_service, in_turn((200, {}, b"<html>Log in</html>"))) as (url, _),
        pytest.raises(TransportError, match="not as the service does"),
    ):
        connect(url).decide("pump", 1)


def test_importing_it_loads_none_of_the_service():
    check = "import sys, budgeted_ucb_client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", check], text=True).split()
    assert not {"budgeted_ucb", "fastapi", "numpy", "pydantic", "sqlalchemy"} & set(loaded)


def test_a_script_reads_devices_logs_and_the_fleet_without_paging(
    client, sqlite_service, name, monkeypatch
):
    monkeypatch.setattr(_calls, "PAGE_SIZE", 2)
    ids = [f"{name}-{number}" for number in range(5)]
    labels = {"level_names": list("abcd"), "cost_unit": "W", "report_interval_s": 3600}
    for each in ids:
        client.register(each, LEVELS, group=name, name=f"Pump & {each}", **labels)
    device = Device(sqlite_service.http, ids[3])
    device.play([0.01] * 11)

    listed = list(client.list_devices(group=name))
    assert [each.device_id for each in listed] == ids
    assert asdict(listed[3]) == device.get() | {"arms": []}
    for query in ({"attention": "violating"}, {"needs_attention": True}, {"search": f"& {ids[3]}"}):
        assert list(client.list_devices(prefix=name, **query)) == [listed[3]]
    log = device.log()["items"]
    assert list(map(asdict, client.list_decisions(device.name))) == log
    assert list(map(asdict, client.list_decisions(device.name, newest_first=True))) == log[::-1]
    explained = ok(sqlite_service.http.get(f"{device.path}/explain", params={"cap": 1e21}))
    assert asdict(client.explain(device.name, 1e21)) == explained
    figures = ok(sqlite_service.http.get("/fleet", params={"group": name}))
    assert asdict(client.get_fleet(group=name)) == figures

    damage = f"UPDATE devices SET settings = '{{' WHERE device_id IN ('{ids[0]}', '{ids[1]}')"
    execute(sqlite_service.database_url, damage)
    with pytest.warns(UserWarning, match=ids[0]):
        assert [each.device_id for each in client.list_devices(group=name)] == ids[2:]
    for each in ids:
        client.delete_device(each)
    with pytest.raises(ApiError, match=ids[0]):
        list(client.list_decisions(ids[0]))
