"""A plugin in a real JavaScript engine, as the network server calls it."""

import json
import subprocess
from contextlib import contextmanager

from budgeted_ucb_lorawan.chirpstack.variables import PLUGIN_ID, encode_choice
from budgeted_ucb_lorawan.radio.ladder import Setting
from tests.support.machine import program

HARNESS = """
import { createInterface } from "node:readline";
for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify([id(), handle(JSON.parse(line))]));
}
"""


@contextmanager
def running(source, folder):
    """Gives a function from the server's request to the setting in the plugin's answer."""
    (script := folder / "plugin.mjs").write_text(source + HARNESS)

    def handle(request):
        print(json.dumps(request), file=node.stdin, flush=True)
        plugin_id, reply = json.loads(node.stdout.readline())
        assert plugin_id == PLUGIN_ID
        return Setting(reply["dr"], reply["txPowerIndex"], reply["nbTrans"])

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([program("node"), script], **pipes) as node:
        yield handle


def as_chirpstack_asks(request, choice, powers_dbm):
    """The simulated server's request."""
    used, history = request.used, zip(request.counters, request.snrs_db, strict=True)
    return {
        "regionCommonName": request.region.name,
        "adr": True,
        "dr": used.dr,
        "txPowerIndex": used.power_index,
        "nbTrans": used.transmissions,
        "maxTxPowerIndex": len(powers_dbm) - 1,
        "minDr": 0,
        "maxDr": request.max_dr,
        "requiredSnrForDr": request.floor_db,
        "installationMargin": request.margin_db,
        "deviceVariables": {"budgeted_ucb": encode_choice(choice, powers_dbm)} if choice else {},
        "uplinkHistory": [
            {"fCnt": f_cnt, "maxSnr": snr_db, "txPowerIndex": used.power_index}
            for f_cnt, snr_db in history
        ],
    }
