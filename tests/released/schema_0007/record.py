"""Made the dumps, answers.json and the pilot's files: schema 0007, with the policy's format 3.

Run once, with R an export of commit 35fb5c2:
PYTHONPATH=$R/app:$R/clients:$R/migrations python -m tests.released.schema_0007.record
"""

import json
from contextlib import closing
from pathlib import Path
from random import Random

from tests.released.record import NEVER_S, PRUNE, record
from tests.support.api import Device, ok
from tests.support.database import execute
from tests.support.machine import wait_until

FOLDER = Path(__file__).parent
COSTS = {level: round(10 + 10 ** (level / 10), 1) for level in range(2, 15)}


def play_radio(device, needed_dbm, **settings):
    """Returns its last call, which may be sent again."""
    labels = {"level_names": [f"{level} dBm" for level in COSTS], "cost_unit": "mJ"}
    settings |= {"costs": list(COSTS.values()), "feedback_timeout_s": NEVER_S, "seed": 7}
    device.register(list(COSTS), **labels, **settings)
    random, level, lost = Random(0), max(COSTS), 0
    for frame in range(300):
        if (margin_db := round(level - needed_dbm + random.gauss(0, 3), 1)) < 0:
            lost += 1
            continue
        last = {"reward": 1, "cost": COSTS[level], "level": level, "margin_db": margin_db}
        fields = {"cap": 40, "request_id": f"frame-{frame}", "last": last | {"lost": lost}}
        reply = device.decide(**fields)
        level, lost = reply["level"], 0
    return {"request": {"device_id": device.name, **fields}, "reply": reply}


def play(http, url):
    near, far, gone = (Device(http, f"radio-{name}") for name in ("near", "far", "silent"))
    target = {"target_reward": 0.95, "rounds_per_change": 20, "report_interval_s": 1e9}
    retries = [
        play_radio(near, 2, name="Brunnen Süd 网关", group="north", **target),
        play_radio(far, 14, name="Far tank", group="south", **target),
        play_radio(gone, 0, group="north", cost_weight=0.01, report_interval_s=0.01),
    ]
    wait_until(lambda: gone.get()["attention"] == "silent", "the radio to fall silent")
    assert ok(http.get("/fleet"))["attention"]["below_target"] == 1
    execute(url, PRUNE)
    return retries


def record_pilot():
    from budgeted_ucb_lorawan.pilot.record import Measurement, Pilot, read_counts

    random = Random(0)
    with closing(Pilot(FOLDER / "pilot.sqlite", 0.5)) as pilot:
        for minute in range(1, 31):
            for number in range(30):
                energy_mj = round(random.uniform(5, 50), 2) if number else None
                measured = Measurement(int(random.random() < 0.1), int(minute == 1), energy_mj)
                pilot.add(f"{number:016x}", minute * 60 * 10**9, 60 if number else None, measured)
    counts = [device._asdict() for device in read_counts(FOLDER / "pilot.sqlite")]
    (FOLDER / "pilot.json").write_text(json.dumps(counts, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    record(FOLDER, play)
    record_pilot()
