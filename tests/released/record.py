"""What the scripts that record a release's databases share."""

import subprocess
import tempfile
from contextlib import closing

from tests.support.api import ok
from tests.support.machine import wait_until
from tests.support.postgres import Postgres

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
