"""Made the dumps and answers.json beside it: schema 0005, with the default policy's format 2.

Run once, on the commit that added them: python -m tests.released.schema_0005.record
"""

from pathlib import Path

from budgeted_ucb_sim.world.uplink import scenarios
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio
from tests.released.record import NEVER_S, PRUNE, record
from tests.support.api import batch, ok
from tests.support.database import execute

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


def play(http, url):
    retries = [play_radio(http, "radio-bursts", "north"), play_radio(http, "radio-fades", None)]
    ok(http.post("/devices/radio-fades/reset"))
    execute(url, PRUNE)
    return retries


if __name__ == "__main__":
    record(FOLDER, play)
