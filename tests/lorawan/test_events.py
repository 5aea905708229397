import json

import pytest
from chirpstack_api.integration import LogEvent
from google.protobuf.json_format import MessageToDict

from budgeted_ucb_lorawan.chirpstack.events import parse_retry, parse_uplink
from budgeted_ucb_lorawan.chirpstack.options import ControllerError
from budgeted_ucb_lorawan.control import core
from budgeted_ucb_lorawan.control.traffic import Traffic
from budgeted_ucb_lorawan.radio.regions import AS923
from tests.lorawan.stand_in import up_event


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


def traffic(uplinks):
    seen = Traffic()
    for each in uplinks:
        seen.note(each)
    return seen


@pytest.mark.parametrize(
    ("frames_at_s", "interval_s"),
    [
        ({0: 0}, None),
        ({0: 0, 3: 180}, 60),
        ({0: 0, 1: 1, 2: 2}, None),
        ({0: 0, 1: 1, 2: 2, 3: 900}, 300),
        ({0: 0, 1000: 4000}, 4),
        ({0: 0, 6: 3600, 66: 7200, 67: 7260}, 60),
    ],
    ids=["one frame", "with losses", "a burst", "bursts", "a lasting burst", "a new pace"],
)
def test_the_interval_is_the_mean_of_the_last_hour_or_two(frames_at_s, interval_s):
    seen = traffic(uplink(f_cnt, at_s=at_s) for f_cnt, at_s in frames_at_s.items())
    assert seen.interval_s() == interval_s


@pytest.mark.parametrize(
    ("pattern", "confirms"),
    [("c", True), (".c.c", False), ("." + "c" * 7, False), ("." + "c" * 8, True), ("c.", False)],
)
def test_a_device_confirms_if_all_its_recent_uplinks_do(pattern, confirms):
    assert (
        traffic(uplink(n, confirmed=x == "c") for n, x in enumerate(pattern)).confirms == confirms
    )


@pytest.mark.parametrize(("dr", "size", "limited"), [(2, 11, True), (2, 12, False), (1, 1, False)])
def test_a_device_has_the_dwell_limit_until_it_shows_otherwise(dr, size, limited):
    known = core.admit(core.Known(), uplink(0, dr=dr, size=size), AS923, None)
    assert core.admit(known, uplink(1), AS923, None).basis.has_dwell_limit == limited


@pytest.mark.parametrize("size", range(4))
def test_a_payloads_size_is_exact_whatever_its_padding(size):
    assert uplink(1, size=size).payload_bytes == size


def test_only_a_retransmission_is_a_retry():
    event = LogEvent(device_info={"dev_eui": "A1"}, code="UPLINK_F_CNT_RETRANSMISSION")
    assert parse_retry(event.SerializeToString()) == "a1"
    assert parse_retry(json.dumps(MessageToDict(event)).encode()) == "a1"
    event.code = "UPLINK_MIC"
    assert parse_retry(event.SerializeToString()) is parse_retry(b"{") is None
