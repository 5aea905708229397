"""Made the dumps and answers.json beside it: schema 0005, with the default policy's format 2.

Run once, on the commit that added them: python -m tests.released.schema_0005.record
"""

import json
from pathlib import Path

from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb_sim.world.uplink import scenarios
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from tests.released.record import NEVER_S, PRUNE, dumped_databases, use_every_feature
from tests.support.api import Device, batch, every_page, ok
from tests.support.database import execute
from tests.support.keys import ADMIN, Holder, make_key
from tests.support.service import Service

FOLDER = Path(__file__).parent


def play_radio(http, name, group):
    """Returns its last call, which may be sent again."""
    radio = UplinkRadio(Transmitter(), scenarios.generate(name, 1, 300))
    settings = {"group": group, "feedback_timeout_s": NEVER_S}
    batch(http, "/devices", [radio.registration(name) | settings])
    while packet := radio.send_until_heard():
        request = {"device_id": name, "cap": 24, "request_id": f"frame-{len(radio.arms)}"}
        request["last"] = {"reward": 1, **packet._asdict()}
        reply = ok(http.post("/decide", json=request))
        radio.obey(reply["level"])
    return {"request": request, "reply": reply}


def answers(http):
    devices = {}
    for listed in every_page(http, "/devices"):
        device = Device(http, listed["device_id"])
        devices[device.name] = {"device": device.get(), "log": device.log()["items"]}
    return {"devices": devices, "fleet": ok(http.get("/fleet")), "keys": every_page(http, "/keys")}


def record(url):
    with Service(url, admin_keys=ADMIN) as service:
        http = Holder(service, ADMIN)
        retries = [play_radio(http, "radio-bursts", "north"), play_radio(http, "radio-fades", None)]
        ok(http.post("/devices/radio-fades/reset"))
        execute(url, PRUNE)
        retries += [r for p in POLICIES for r in use_every_feature(Device(http, f"policy.{p}"), p)]
        kept, revoked = make_key(service, "gateway", "north"), make_key(service, "viewer")
        http.delete(f"/keys/{revoked['key_id']}").raise_for_status()
        secrets = {"north": kept["key"], "revoked": revoked["key"]}
        recorded = {"answers": answers(http), "retries": retries, "secrets": secrets}
        assert service.stop() == 0
    return recorded


def main():
    recorded = {kind: record(url) for kind, url in dumped_databases(FOLDER)}
    (FOLDER / "answers.json").write_text(json.dumps(recorded, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
