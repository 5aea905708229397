"""On PostgreSQL a decision rewrites its device's row within the page, so no vacuum is needed."""

from random import Random

import psycopg
import pytest

from tests.support.api import batch
from tests.support.service import Service

DEVICES, SETTLING_ROUNDS, ROUNDS = 40, 40, 60


def registration(number, strengths, most_copies):
    pairs = [(step, copies) for copies in range(1, most_copies + 1) for step in range(strengths)]
    return {
        "device_id": f"{number:016x}",
        "name": f"Water meter {number}, Rue de la République",
        "group": "water",
        "levels": list(range(len(pairs))),
        "level_names": [f"SF{7 + step // 3}, {2 * step} dBm, × {n}" for step, n in pairs],
        "strengths_db": [2.0 * step for step, _ in pairs],
        "transmissions": [n for _, n in pairs],
        "costs": [n * 2.3 * 1.37**step for step, n in pairs],
        "cost_unit": "mJ",
        "doubling_price": 0.07,
    }


@pytest.mark.parametrize(("strengths", "most_copies"), [(15, 1), (13, 3)])
@pytest.mark.slow
def test_a_decision_adds_under_500_bytes(postgres_url, strengths, most_copies):
    devices = [registration(number, strengths, most_copies) for number in range(DEVICES)]
    levels, random = [strengths - 1] * DEVICES, Random(0)

    def item(number):
        device, level = devices[number], levels[number]
        margin_db = abs(device["strengths_db"][level] - number % 20 + random.gauss(0, 3))
        last = {"reward": 1, "cost": device["costs"][level], "level": level, "margin_db": margin_db}
        last["lost"] = int(random.random() < 0.2)
        return {"device_id": device["device_id"], "cap": 1e4, "last": last}

    def size_after(rounds):
        for _ in range(rounds):
            replies = batch(service.http, "/decide", list(map(item, range(DEVICES))))
            levels[:] = [int(reply["level"]) for reply in replies]
        sizes = "SELECT pg_total_relation_size('devices')"
        return database.execute(sizes).fetchone()[0]

    with (
        Service(postgres_url) as service,
        psycopg.connect(postgres_url, autocommit=True) as database,
    ):
        database.execute("ALTER TABLE devices SET (autovacuum_enabled = off)")
        batch(service.http, "/devices", devices)
        settled = size_after(SETTLING_ROUNDS)
        assert (size_after(ROUNDS) - settled) / (ROUNDS * DEVICES) < 500
