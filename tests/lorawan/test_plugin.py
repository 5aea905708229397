"""The plugin, as the command prints it, in a real JavaScript engine."""

from dataclasses import replace
from itertools import accumulate
from random import Random

import pytest

from budgeted_ucb_lorawan.chirpstack.variables import encode_choice, plugin_source
from budgeted_ucb_lorawan.control import plugin
from budgeted_ucb_lorawan.control.choices import Choice
from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.radio.regions import EU868
from budgeted_ucb_lorawan.rivals import Request
from tests.lorawan import node
from tests.support.machine import ROOT
from tests.support.service import run_command

CHOICE = Choice(Setting(5, 4), first_f_cnt=10, last_f_cnt=210, expires=2**40, payload_bytes=10)
POWERS_DBM = list(range(16, 0, -2))
FOLLOWED, FULL_POWER, UNCHANGED = (5, 4, 1), (5, 0, 1), (5, 2, 2)
LAPSED = replace(CHOICE, expires=1_700_000_000)


@pytest.fixture(scope="module")
def handle(tmp_path_factory):
    yield from running(run_command("chirpstack", "--print-plugin").stdout, tmp_path_factory)


@pytest.fixture(scope="module")
def first_handle(tmp_path_factory):
    yield from running((ROOT / "tests/released/first_plugin.js").read_text(), tmp_path_factory)


def running(source, tmp_path_factory):
    def call(choice=CHOICE, counters=(11,), snr=10, dr=5, accepts="", was_at=None, **fields):
        variable = encode_choice(choice, POWERS_DBM) if isinstance(choice, Choice) else choice
        index = fields.get("txPowerIndex", 2) if was_at is None else was_at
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
            "deviceVariables": {"budgeted_ucb_accepts": accepts}
            | ({} if choice is None else {"budgeted_ucb": variable}),
            "uplinkHistory": [
                {"fCnt": f_cnt, "maxSnr": snr, "txPowerIndex": index} for f_cnt in counters
            ],
        }
        return handle(request | fields)

    with node.running(source, tmp_path_factory.mktemp("plugin")) as handle:
        yield call


@pytest.mark.parametrize("f_cnt", [9, 11, 210, 211])
def test_it_and_the_controller_agree_on_when_a_choice_holds(handle, f_cnt):
    assert (handle(counters=[f_cnt]) != FULL_POWER) == CHOICE.holds(f_cnt, 0)


@pytest.mark.parametrize(
    "choice",
    [
        *("null", "7", "{}", "{", encode_choice(CHOICE, []).replace("4", '"4"')),
        LAPSED,
        replace(CHOICE, setting=Setting(6, 0)),
        replace(CHOICE, setting=Setting(5, -1)),
    ],
)
def test_without_a_usable_choice_it_gives_full_power(handle, choice):
    assert handle(choice)[:2] == (5, 0)


def test_a_long_silence_outdates_a_choice_made_before_it(handle):
    assert handle(counters=[10, 42]) == FOLLOWED
    assert handle(counters=[11, 44, 45]) == FULL_POWER
    assert handle(replace(CHOICE, first_f_cnt=44), counters=[11, 44, 45]) == FOLLOWED


def test_it_keeps_to_the_servers_limits(handle):
    assert handle(maxDr=4) == (4, 5, 1)
    assert handle(replace(CHOICE, setting=Setting(0, 0)), minDr=2) == (2, 0, 1)
    assert handle(adr=False) == UNCHANGED


def test_it_goes_down_no_further_than_the_device_would_be_heard(handle):
    assert handle(snr=-5) == (5, 3, 1)
    assert handle(snr=-9) == (5, 2, 1)
    assert handle(snr=-14, dr=0, txPowerIndex=0) == (2, 0, 1)


def test_after_a_lapse_it_speeds_up_a_strong_link_and_never_slows_a_weak_one(handle):
    assert handle(LAPSED, range(20), snr=-4, dr=0) == (2, 0, 1)
    assert handle(LAPSED, range(19), snr=-4, dr=0) == (0, 0, 1)
    assert handle(LAPSED, range(20), snr=-12, dr=3) == (3, 0, 1)
    assert handle(LAPSED, range(20), dr=0, regionCommonName="US915") == (3, 0, 1)


def test_a_choice_is_sent_at_every_third_uplink_so_that_a_refusal_can_be_seen(handle):
    sent = [n for n in range(1, 21) if handle(counters=range(11, 11 + n)) != UNCHANGED]
    assert sent == [1, 4, 7, 10, 13, 16, 19]
    waiting = replace(CHOICE, wait_uplinks=1)
    assert [handle(waiting, range(11, 11 + n)) for n in (1, 2)] == [UNCHANGED, FOLLOWED]


def test_it_asks_for_nothing_that_was_refused(handle):
    slower = replace(CHOICE, setting=Setting(3, 0))
    assert handle(maxTxPowerIndex=3)[1] == handle(accepts='{"maxTxPowerIndex":3}')[1] == 2
    assert handle(slower, accepts='{"minDr":4,"minTxPowerIndex":1}') == (5, 1, 1)
    assert handle(slower, [11, 12], txPowerIndex=1, was_at=3) == (3, 1, 1)
    assert handle(LAPSED, [11, 12], txPowerIndex=1, nbTrans=1, was_at=3) == (5, 1, 2)


def test_from_index_1_it_asks_for_index_0_only_as_the_lease_ends(handle):
    assert [handle(counters=[n - 1, n], txPowerIndex=1)[1] for n in (211, 212)] == [0, 1]


def test_it_applies_repeats_and_a_choice_in_its_released_form(handle):
    assert handle(replace(CHOICE, setting=Setting(5, 0, 3))) == (5, 0, 3)
    released = '{"dr":3,"txPowerIndex":6,"firstFCnt":10,"lastFCnt":210,"expires":99999999999}'
    # Indices 0 to 5 are one power, so this is a step of 2 dB.
    in_us915 = {"regionCommonName": "US915", "maxTxPowerIndex": 14, "requiredSnrForDr": -7.5}
    assert handle(released, snr=-4, dr=3, txPowerIndex=0, **in_us915) == (3, 6, 1)


@pytest.mark.parametrize("choice", [None, CHOICE, LAPSED])
@pytest.mark.parametrize("dr", [7, 8, 11])
def test_fsk_and_lr_fhss_are_left_as_they_are(handle, choice, dr):
    assert handle(choice, dr=dr, requiredSnrForDr=0) == (dr, 2, 2)


def test_the_first_released_plugin_still_follows_todays_variable(first_handle):
    assert first_handle() == FOLLOWED
    assert first_handle(LAPSED)[:2] == (5, 0)


def test_a_device_that_goes_nearly_unheard_is_slowed_at_once_but_within_its_limits(handle):
    heard = [30, 31, 32, 40]
    assert handle(replace(CHOICE, rescue_dr=0), heard[2:], snr=-6) == (2, 0, 1)
    assert handle(replace(CHOICE, rescue_dr=4), heard[2:], snr=-6) == (4, 0, 1)
    assert handle(replace(CHOICE, rescue_dr=0), heard, snr=-6) == UNCHANGED
    assert handle(CHOICE, heard[2:], snr=-6) == UNCHANGED


def test_the_second_released_plugin_follows_todays_variable(tmp_path_factory):
    for handle in running((ROOT / "tests/released/second_plugin.js").read_text(), tmp_path_factory):
        assert handle(replace(CHOICE, setting=Setting(4, 0, 3), rescue_dr=0)) == (4, 0, 3)
        assert handle(LAPSED)[:2] == (5, 0)


def test_its_twin_in_python_gives_the_same_answers(tmp_path):
    random, answers = Random(0), set()

    def setting():
        return Setting(random.randrange(6), random.choice([0, 0, 1, 3, 7]), random.randint(1, 3))

    with node.running(plugin_source(), tmp_path) as handle:
        for _ in range(4000):
            count, mean_db = random.choice([1, 1, 2, 4, 9, 20]), random.randint(-20, 12)
            steps = random.choices([1, 2, 3, 7, 40], [40, 8, 4, 4, 1], k=count - 1)
            counters = list(accumulate(steps, initial=random.choice([0, 8, 11, 14, 190, 209])))
            snrs_db = [mean_db + random.randint(-16, 16) / 4 for _ in counters]
            used, max_dr = setting(), random.choice([5, 5, 3])
            request = Request(
                EU868, used._replace(dr=min(used.dr, max_dr)), counters, snrs_db, max_dr, 10
            )
            terms = {"wait_uplinks": random.randrange(2), "rescue_dr": random.choice([0, 3, 15])}
            choice = random.choice(
                [None, LAPSED, *[replace(CHOICE, setting=setting(), **terms)] * 5]
            )
            answer = handle(node.as_chirpstack_asks(request, choice, POWERS_DBM))
            assert plugin.answer(request, choice, POWERS_DBM, 1.8e9) == answer, (
                request[1:],
                choice,
            )
            answers.add(answer)
    assert len(answers) > 80


def with_gaps(lost):
    return [0, *range(1 + lost, 20 + lost)]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"snr": 5.4}, (5, 2, 1)),
        ({"snr": 5.5}, (5, 3, 1)),
        ({"snr": 40}, (5, 7, 1)),
        ({"snr": 8, "dr": 0, "regionCommonName": "CN470"}, (5, 3, 1)),
        ({"snr": 8, "dr": 0, "regionCommonName": "US915"}, (3, 5, 1)),
        ({"snr": -1, "counters": range(19)}, (5, 2, 1)),
        ({"snr": -1, "counters": range(20)}, (5, 1, 1)),
        ({"snr": 3, "counters": with_gaps(1)}, (5, 2, 2)),
        ({"snr": 3, "counters": with_gaps(5), "nbTrans": 1}, (5, 2, 2)),
        ({"snr": 3, "counters": with_gaps(6), "nbTrans": 1}, (5, 2, 3)),
    ],
)
def test_a_device_without_a_choice_gets_chirpstacks_rule(handle, fields, expected):
    assert handle(None, **fields) == expected
