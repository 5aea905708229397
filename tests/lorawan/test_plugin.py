"""The plugin, as the command prints it, in a real JavaScript engine."""

import json
import subprocess
from dataclasses import replace

import pytest

from budgeted_ucb_lorawan.chirpstack.choices import PLUGIN_ID, VARIABLE, Choice
from budgeted_ucb_lorawan.ladder import Setting
from tests.support.machine import program
from tests.support.service import run_command

CHOICE = Choice(Setting(5, 4), first_f_cnt=10, last_f_cnt=210, expires=2**40, payload_bytes=10)
FOLLOWED, FULL_POWER = (5, 4, 1), (5, 0, 2)
HARNESS = """
import { createInterface } from "node:readline";
for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify([id(), handle(JSON.parse(line))]));
}
"""


@pytest.fixture(scope="module")
def handle(tmp_path_factory):
    script = tmp_path_factory.mktemp("plugin") / "plugin.mjs"
    script.write_text(run_command("chirpstack", "--print-plugin").stdout + HARNESS)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}

    def call(choice=CHOICE, counters=(11,), snr=10, dr=5, **fields):
        variable = choice.encode() if isinstance(choice, Choice) else choice
        request = {
            "regionCommonName": "EU868",
            "adr": True,
            "dr": dr,
            "txPowerIndex": 2,
            "nbTrans": 2,
            "maxTxPowerIndex": 7,
            "minDr": 0,
            "maxDr": 5,
            "requiredSnrForDr": -20 + 2.5 * dr,
            "installationMargin": 10,
            "deviceVariables": {} if choice is None else {VARIABLE: variable},
            "uplinkHistory": [{"fCnt": f_cnt, "maxSnr": snr} for f_cnt in counters],
        }
        print(json.dumps(request | fields), file=node.stdin, flush=True)
        plugin_id, reply = json.loads(node.stdout.readline())
        assert plugin_id == PLUGIN_ID
        return reply["dr"], reply["txPowerIndex"], reply["nbTrans"]

    with subprocess.Popen([program("node"), script], **pipes) as node:
        yield call


@pytest.mark.parametrize("f_cnt", [9, 10, 210, 211])
def test_it_and_the_controller_agree_on_when_a_choice_holds(handle, f_cnt):
    assert handle(counters=[f_cnt]) == (FOLLOWED if CHOICE.holds(f_cnt, 0) else FULL_POWER)


@pytest.mark.parametrize(
    "choice",
    [
        *(None, "", "null", "7", "{}", CHOICE.encode().replace("4", '"4"')),
        replace(CHOICE, expires=1_700_000_000),
        replace(CHOICE, setting=Setting(6, 0)),
        replace(CHOICE, setting=Setting(5, -1)),
    ],
)
def test_without_a_usable_choice_it_gives_full_power(handle, choice):
    assert handle(choice) == FULL_POWER


def test_a_long_silence_outdates_a_choice_made_before_it(handle):
    assert handle(counters=[11, 43]) == FOLLOWED
    assert handle(counters=[11, 44, 45]) == FULL_POWER
    assert handle(replace(CHOICE, first_f_cnt=44), counters=[11, 44, 45]) == FOLLOWED


def test_it_keeps_to_the_servers_limits(handle):
    assert handle(maxTxPowerIndex=3, maxDr=4) == (4, 3, 1)
    assert handle(replace(CHOICE, setting=Setting(0, 0)), minDr=2) == (2, 0, 1)
    assert handle(adr=False) == (5, 2, 2)


def test_it_goes_down_no_further_than_the_device_would_be_heard(handle):
    assert handle(snr=-5) == (5, 3, 1)
    assert handle(snr=-9) == (5, 2, 1)
    assert handle(snr=-14, dr=0, txPowerIndex=0) == (2, 0, 1)


def test_alone_it_speeds_up_a_strong_link_and_never_slows_a_weak_one(handle):
    assert handle(None, range(20), snr=-4, dr=0) == (2, 0, 2)
    assert handle(None, range(19), snr=-4, dr=0) == (0, 0, 2)
    assert handle(None, range(20), snr=-12, dr=3) == (3, 0, 2)
    assert handle(None, range(20), dr=0, regionCommonName="US915") == (3, 0, 2)
