import json

import pytest
from google.protobuf.json_format import MessageToDict

from budgeted_ucb_lorawan.chirpstack.choices import Choice, decode_choice
from budgeted_ucb_lorawan.chirpstack.events import parse_uplink
from budgeted_ucb_lorawan.chirpstack.frame_log import parse_frame
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.chirpstack.tracks import Track
from budgeted_ucb_lorawan.ladder import Setting
from tests.lorawan.stand_in import answer, logged, request, up_event

CHOICE = Choice(Setting(5, 3), first_f_cnt=10, last_f_cnt=210, expires=2**40, payload_bytes=10)


def uplink(f_cnt, **fields):
    return parse_uplink(up_event(f_cnt, **fields).SerializeToString())


def test_json_and_protobuf_agree_despite_omitted_zeros_and_new_fields():
    event = up_event(0, snr=0, dr=0)
    event.rx_info.add(snr=-4)
    parsed = parse_uplink(json.dumps(MessageToDict(event) | {"newer": 1}).encode())
    assert parsed == parse_uplink(event.SerializeToString())
    assert (parsed.f_cnt, parsed.dr, parsed.snr_db, parsed.payload_bytes) == (0, 0, 0, 10)


@pytest.mark.parametrize(
    "message", [b"", b"{}", b'{"fCnt": -1}', b'{"fCnt', b"{\xff", b"[1]", b'{"a":' * 5000]
)
def test_anything_else_is_refused(message):
    with pytest.raises(ControllerError, match="not an uplink event"):
        parse_uplink(message)


def test_repeats_and_late_events_are_told_from_new_sessions():
    early, now, restarted, rejoined = uplink(3), uplink(9), uplink(2), uplink(20, dev_addr="0a")
    assert now.frames_since(early) == 6
    assert now.frames_since(now) == early.frames_since(now) == now.frames_since(rejoined) == 0
    assert restarted.frames_since(now) is rejoined.frames_since(now) is None


@pytest.mark.parametrize("text", ["", "null", "[]", '{"dr":1}', CHOICE.encode().replace("5", "-5")])
def test_a_mangled_variable_is_no_choice(text):
    assert decode_choice(CHOICE.encode()) == CHOICE
    assert decode_choice(text) is None


def powers(counters, log, **fields):
    """What is credited, when CHOICE is written after frame 10 and the log is as given."""
    track, found = Track(), []

    def read(wanted):
        frames = list(map(parse_frame, log))
        return frames[: 1 + [frame.carried(wanted) for frame in frames].index(True)]

    for f_cnt in counters:
        heard = track.hear(uplink(f_cnt, **fields), 0, CHOICE if f_cnt > 10 else None)
        found.append(track.find_setting(heard, 0, read if log else lambda _: None).power_index)
        if f_cnt == 10:
            track.wrote(CHOICE)
    return found


@pytest.mark.parametrize(
    ("counters", "log", "expected"),
    [
        ([11, 12], [request(5, 3), answer(12)], [0, 3]),
        ([11, 12], [request(5, 3), answer(12, accepted=False)], [0, 0]),
        ([11, 12, 13], [request(5, 3), logged(12), request(5, 3), answer(13)], [0, 0, 3]),
        ([11, 13], [request(5, 3), logged(13)], [0, 3]),
        ([11, 12, 13], [request(5, 1), answer(12), logged(13)], [0, 1, 1]),
        ([11, 12, 45], [request(5, 3), answer(12), logged(45)], [0, 3, 0]),
        ([12], [request(5, 2), answer(12)], [2]),
    ],
    ids=["obeyed", "refused", "missed", "answer lost", "held back", "silence", "first sight"],
)
def test_the_power_is_read_from_the_frame_log(counters, log, expected):
    assert powers(counters, [logged(11), *log]) == expected


def test_a_settled_device_needs_no_log():
    log = [logged(11), request(5, 3), answer(12), logged(13)]
    assert powers(range(11, 17), log) == [0, 3, 3, 3, 3, 3]


def test_without_a_log_a_choice_is_taken_to_hold_from_its_second_uplink_until_it_lapses():
    assert powers(range(10, 14), None) == [0, 0, 3, 3]
    assert powers(range(209, 214), None) == [3, 3, 3, 0, 0]
    assert powers([50], None, dr=4) == [0]
