"""Made the dumps and answers.json beside it, through the HTTP API of release b9f2fb7.

Run once, on commit 0e93fdd, with that release in $R (it lacks today's simulator modules):
PYTHONPATH=$R/app:$R/clients:$R/migrations python -m tests.released.record
"""

import json
import subprocess
import tempfile
from contextlib import closing
from dataclasses import replace

from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb_sim.world.devices import SimulatedDevice
from budgeted_ucb_sim.world.links import Radio
from budgeted_ucb_sim.world.scenarios import SCENARIOS
from tests.released.links import DRAWS_MA, TRAPS, Packets
from tests.support.api import Device, batch, ok
from tests.support.database import execute
from tests.support.machine import wait_until
from tests.support.postgres import Postgres
from tests.support.released import FOLDER
from tests.support.service import Service

NEVER_S = 1e30
PRUNE = """DELETE FROM decisions
WHERE round <= (SELECT rounds - 2 FROM devices WHERE uid = device_uid)"""


def play(http, links):
    batch(http, "/devices", [link.registration(name) for name, link in links.items()])
    while playing := {name: link for name, link in links.items() if not link.finished}:
        asked = [{"device_id": name, "cap": link.cap} for name, link in playing.items()]
        reports = []
        for made in batch(http, "/decide", asked):
            reward, cost = links[made["device_id"]].transmit(made["level"])
            reports.append({"decision_id": made["decision_id"], "reward": reward, "cost": cost})
        assert not any("error" in result for result in batch(http, "/feedback", reports))


def settled():
    links = {
        "settled.radio": Packets(None, 12, 1500),
        "settled.radio.costs": Packets(None, 12, 1500, settings={"costs": [*DRAWS_MA.values()]}),
    }
    for name in ("paper-random", "fading", "peak"):
        scenario = SCENARIOS[name](Radio())
        costs = {"costs": scenario.link.mean_costs.tolist()}
        links[f"settled.{name}"] = SimulatedDevice(scenario, 1500, 1)
        links[f"settled.{name}.costs"] = SimulatedDevice(scenario, 1500, 1, costs)
    return links


def worst_seed(http, trap):
    tried = {f"trial.{seed}": replace(trap, seed=seed) for seed in range(8)}
    play(http, tried)
    for name in tried:
        http.delete(f"/devices/{name}").raise_for_status()
    ends = {link.seed: link.last_hundred() for link in tried.values()}
    return min(ends, key=lambda seed: ends[seed]["delivered"] - 2 * ends[seed]["over"])


def use_every_feature(device, policy):
    """Leaves decisions answered, expired and open. Returns the calls that may be sent again."""
    device.register(policy=policy, seed=7, feedback_timeout_s=0.01, missing_reward=0)
    device.decide(0.5)
    wait_until(lambda: device.log()["items"][0]["status"] == "expired", "the decision to expire")
    ok(device.put(policy=policy, feedback_timeout_s=NEVER_S))
    device.play([1, 0.5, 0.8, 0.3])
    ok(device.report(device.decide(), 0.5, None, level=0.4))
    retries = []
    for fields in ({"request_id": "=1"}, {"request_id": "网关-1", "allowed_levels": [0.4, 0.7]}):
        request = {"device_id": device.name, "cap": 0.75, **fields}
        retries.append({"request": request, "reply": device.decide(0.75, **fields)})
    ok(device.report(retries[0]["reply"], 0.25, 0.9))
    device.decide(0.05)
    return retries


def record(url, seeds):
    with Service(url) as service:
        http = service.http
        trapped = {f"trapped.{t.mishap}": replace(t, seed=seeds[t.mishap]) for t in TRAPS}
        links = settled() | trapped
        play(http, links)
        execute(url, PRUNE)
        Device(http, "unplayed").register(seed=7)
        retries = [r for p in POLICIES for r in use_every_feature(Device(http, f"policy.{p}"), p)]
        devices, logs = {}, {}
        for listed in ok(http.get("/devices"))["items"]:
            name = listed["device_id"]
            device, link = Device(http, name), links.get(name)
            caps = (link.cap / 2, link.cap, 130) if isinstance(link, Packets) else (0.3, 0.6, 1.1)
            explained = [ok(http.get(f"{device.path}/explain", params={"cap": c})) for c in caps]
            devices[name] = {"device": device.get(), "explain": explained}
            if name in trapped:
                end = link.last_hundred()
                assert end["delivered"] < 20 or end["over"] > 80, f"{name} is not trapped"
                devices[name] |= {"rounds": link.rounds, "last_hundred": end}
            csv = http.get(f"{device.path}/decisions?format=csv").text
            logs[name] = {"log": device.log()["items"], "csv": csv}
        learned = {"devices": devices, "fleet": ok(http.get("/fleet"))}
        assert service.stop() == 0
    return learned, {"logs": logs, "retries": retries}


def without_prose(fields):
    return {name: value for name, value in fields.items() if name != "reason"}


def dumped_databases(into):
    """Yields each kind with an empty database's URL, and dumps it once the caller has filled it."""
    with tempfile.TemporaryDirectory() as folder, closing(Postgres()) as postgres:
        for kind, url, dump in (
            ("sqlite", f"sqlite:///{folder}/db", ["sqlite3", f"{folder}/db", ".dump"]),
            ("postgresql", postgres.url, ["pg_dump", "--inserts", "--no-owner", postgres.url]),
        ):
            yield kind, url
            (into / f"{kind}.sql").write_bytes(subprocess.check_output(dump))


def main():
    answers = {}
    with tempfile.TemporaryDirectory() as folder, Service(f"sqlite:///{folder}/trials") as service:
        seeds = {trap.mishap: worst_seed(service.http, trap) for trap in TRAPS}
    for kind, url in dumped_databases(FOLDER):
        learned, answers[kind] = record(url, seeds)
        # Only ids and times differ between the two, so the rest is kept once.
        assert answers.setdefault("both", learned) == learned
    kept = json.loads(json.dumps(answers), object_hook=without_prose)
    (FOLDER / "answers.json").write_text(json.dumps(kept, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
