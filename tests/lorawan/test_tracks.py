"""The state machine that follows a choice to its device, and what a refusal rules out."""

from dataclasses import replace

import pytest

from budgeted_ucb_lorawan.chirpstack.events import parse_uplink
from budgeted_ucb_lorawan.chirpstack.frame_log import parse_frame
from budgeted_ucb_lorawan.chirpstack.variables import decode_choice, encode_choice
from budgeted_ucb_lorawan.control import tracks
from budgeted_ucb_lorawan.control.choices import Choice
from budgeted_ucb_lorawan.control.commands import Answer, Refusal, examine
from budgeted_ucb_lorawan.control.refusals import narrowed
from budgeted_ucb_lorawan.radio.ladder import Ladder, Setting
from budgeted_ucb_lorawan.radio.limits import Accepted
from budgeted_ucb_lorawan.radio.regions import EU868, US915
from tests.lorawan.stand_in import answer, logged, request, up_event

EARLIER = Choice(Setting(5, 0), first_f_cnt=0, last_f_cnt=200, expires=2**40, payload_bytes=10)
CHOICE = replace(EARLIER, setting=Setting(5, 3), first_f_cnt=10, last_f_cnt=210)
RELEASED = (
    '{"dr":5,"txPowerIndex":3,"firstFCnt":10,"lastFCnt":210,"expires":1099511627776,'
    '"payloadBytes":10}'
)


def follow(counters, log, choice=CHOICE, **fields):
    """Each uplink's setting and phase, if the choice is written after frame 10."""
    track, found, frames = None, [], list(map(parse_frame, log or []))
    for f_cnt in counters:
        uplink = parse_uplink(up_event(f_cnt, **fields).SerializeToString())
        track = tracks.after_uplink(
            track, uplink, choice and (choice if f_cnt > 10 else EARLIER), True, 0
        )
        findings = None
        if log and track.needs_log:
            end = [frame.frames_after(uplink) for frame in frames].index(0)
            findings = examine(frames[: end + 1], track.previous)
        track = tracks.after_log(track, findings, 0)
        found.append(f"{track.used}{'' if track.is_power_known else '?'} {track.phase}")
        if f_cnt == 10 and choice:
            track = tracks.after_write(track, choice)
    return found


CASES = {
    "obeyed": ([12], [request(5, 3), answer(12)], ["DR5/3 settled"]),
    "settled, with no more log": ([12, 13], [request(5, 3), answer(12)], ["DR5/3 settled"] * 2),
    "refused": ([12], [request(5, 3), answer(12, accepted=False)], ["DR5/0 needs_choice"]),
    "missed": (
        [12, 13],
        [request(5, 3), logged(12), request(5, 3), answer(13)],
        ["DR5/0 sending", "DR5/3 settled"],
    ),
    "answer lost, then given": (
        [13, 14],
        [request(5, 3), logged(13), request(5, 3), answer(14)],
        ["DR5/3 sending", "DR5/3 settled"],
    ),
    "answer lost, then refused": (
        [13, 14],
        [request(5, 3), logged(13), request(5, 3), answer(14, accepted=False)],
        ["DR5/3 sending", "DR5/0 needs_choice"],
    ),
    "answer lost, and the rate as before": ([13], [request(4, 0), logged(13)], ["DR5/0 sending"]),
    "held back by the plugin": ([12], [request(5, 1, 2), answer(12)], ["DR5/1x2 sending"]),
    "silence": (
        [12, 45],
        [request(5, 3), answer(12), logged(45)],
        ["DR5/3 settled", "DR5/3 needs_choice"],
    ),
    "silence until it backs off": (
        [12, 108],
        [request(5, 3), answer(12), logged(108)],
        ["DR5/3 settled", "DR5/0 needs_choice"],
    ),
    "never arrives": (
        range(12, 20),
        list(map(logged, range(12, 20))),
        ["DR5/0 sending"] * 7 + ["DR5/0 overdue"],
    ),
}


@pytest.mark.parametrize(("counters", "log", "expected"), CASES.values(), ids=CASES)
def test_a_choice_is_followed_through_the_frame_log(counters, log, expected):
    found = follow([10, 11, *counters], [logged(10), logged(11), *log])
    assert found == ["DR5/0 settled", "DR5/0 sending", *expected]


@pytest.mark.parametrize(
    ("choice", "log", "expected"),
    [
        (None, [logged(49), logged(50)], "DR5/0? needs_choice"),
        (None, [logged(0), logged(50)], "DR5/0 needs_choice"),
        (None, [answer(1), logged(50)], "DR5/0? needs_choice"),
        (None, [logged(49), request(5, 7, 3), answer(50)], "DR5/7x3 needs_choice"),
        (CHOICE, [logged(49), logged(50)], "DR5/3 settled"),
        (CHOICE, [logged(49), request(5, 2), answer(50)], "DR5/2 needs_choice"),
    ],
)
def test_at_first_sight_the_power_is_found_or_said_to_be_unknown(choice, log, expected):
    assert follow([50], log, choice) == [expected]


def test_without_a_log_a_choice_is_taken_to_hold_from_its_second_uplink_until_it_lapses():
    def powers(counters, **fields):
        return [int(each[4]) for each in follow(counters, None, **fields)]

    assert powers(range(10, 14)) == [0, 0, 3, 3]
    assert powers(range(209, 214)) == [3, 3, 3, 0, 0]
    assert powers([50], dr=4) == [0]


@pytest.mark.parametrize("text", ["", "null", "[]", '{"dr":1}', RELEASED.replace("5", "-5", 1)])
def test_a_mangled_variable_is_no_choice(text):
    assert decode_choice({"budgeted_ucb": text}) is None


def test_a_variable_is_read_in_its_released_form_and_in_todays():
    for text in (RELEASED, encode_choice(CHOICE, [16, 14])):
        assert decode_choice({"budgeted_ucb": text}) == CHOICE


@pytest.mark.parametrize(
    ("region", "used", "asked", "takes_rate", "takes_power", "expected"),
    [
        (EU868, (5, 5), (5, 7), True, False, Accepted(max_power_index=5)),
        (EU868, (5, 0), (5, 7), True, False, Accepted(max_power_index=3)),
        (EU868, (5, 3), (4, 0), True, False, Accepted(min_power_index=1)),
        (EU868, (5, 0), (4, 0), True, False, Accepted(min_power_index=1)),
        (US915, (3, 8), (3, 0), True, False, Accepted(min_power_index=5)),
        (EU868, (2, 0), (1, 0), False, True, Accepted(min_dr=2)),
        (EU868, (3, 0), (5, 0), False, True, Accepted(max_dr=4)),
        (EU868, (5, 0), (5, 2), True, True, Accepted()),
    ],
)
def test_a_refusal_narrows_the_range(region, used, asked, takes_rate, takes_power, expected):
    refusal = Refusal(Setting(*asked), Answer(False, takes_rate, takes_power))
    assert narrowed(Accepted(), refusal, Setting(*used), Ladder(region, None, 3.3)) == expected
