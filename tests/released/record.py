"""What the scripts that record a release's databases share."""

import json
import subprocess
import tempfile
from contextlib import closing

from budgeted_ucb.learning.registry import POLICIES
from tests.support.api import Device, every_page, ok
from tests.support.keys import ADMIN, Holder, make_key
from tests.support.machine import wait_until
from tests.support.postgres import Postgres
from tests.support.service import Service

NEVER_S = 1e30
PRUNE = """DELETE FROM decisions
WHERE round <= (SELECT rounds - 2 FROM devices WHERE uid = device_uid)"""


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


def dumped_databases(into):
    """Yields each kind with an empty database's URL, and dumps it once the caller has filled it."""
    with tempfile.TemporaryDirectory() as folder, closing(Postgres()) as postgres:
        for kind, url, dump in (
            ("sqlite", f"sqlite:///{folder}/db", ["sqlite3", f"{folder}/db", ".dump"]),
            ("postgresql", postgres.url, ["pg_dump", "--inserts", "--no-owner", postgres.url]),
        ):
            yield kind, url
            (into / f"{kind}.sql").write_bytes(subprocess.check_output(dump))


def answers(http):
    devices = {}
    for listed in every_page(http, "/devices"):
        device = Device(http, listed["device_id"])
        devices[device.name] = {"device": device.get(), "log": device.log()["items"]}
    return {"devices": devices, "fleet": ok(http.get("/fleet")), "keys": every_page(http, "/keys")}


def record(folder, play):
    """`play` adds the release's own devices, and returns the calls that may be sent again."""
    recorded = {}
    for kind, url in dumped_databases(folder):
        with Service(url, admin_keys=ADMIN) as service:
            http = Holder(service, ADMIN)
            retries = play(http, url)
            for policy in POLICIES:
                retries += use_every_feature(Device(http, f"policy.{policy}"), policy)
            kept, revoked = make_key(service, "gateway", "north"), make_key(service, "viewer")
            http.delete(f"/keys/{revoked['key_id']}").raise_for_status()
            secrets = {"north": kept["key"], "revoked": revoked["key"]}
            recorded[kind] = {"answers": answers(http), "retries": retries, "secrets": secrets}
            assert service.stop() == 0
    (folder / "answers.json").write_text(json.dumps(recorded, separators=(",", ":")) + "\n")
