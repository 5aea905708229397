import gzip
import json
import zlib
from base64 import b64encode
from math import nan
from random import Random

import numpy as np
import pytest

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables import text_files
from budgeted_ucb_lorawan.replay.logs import json_stream, reading, sampling
from budgeted_ucb_lorawan.replay.logs.links import REPEATS, UNMEASURED, Link
from budgeted_ucb_lorawan.replay.logs.survey import (
    ANY_MARGIN,
    DEEP_FADES,
    MAY_BE_LOWERED,
    OUT_OF_REACH,
    TOO_FAST,
    survey,
)
from tests.support.network_logs import EUI, chirpstack_3, chirpstack_4, lines, things_stack

SERVERS = [chirpstack_3, chirpstack_4, things_stack]


@pytest.fixture
def read(tmp_path):
    def read(content):
        content = lines(content) if isinstance(content, list) else content
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        file = text_files.TextFile(tmp_path / "log")
        assert json_stream.is_json(file.opening)
        log = reading.NetworkLog()
        log.read(file)
        log.finish("log")
        return log

    return read


def link_of(log):
    ((name, rows),) = log.devices()
    assert name == EUI
    return Link(rows, 30)


def frames_of(log):
    link = link_of(log)
    return link.frames(0, link.sent)


@pytest.mark.parametrize("server", SERVERS)
@pytest.mark.parametrize(
    "write",
    [
        lines,
        json.dumps,
        lambda events: json.dumps(json.loads(json.dumps(events), parse_int=float)),
        lambda events: json.dumps(json.loads(json.dumps(events), parse_int=str, parse_float=str)),
        lambda events: json.dumps(events, indent=2),
        lambda events: "\n".join(json.dumps(event, indent=2) for event in events),
        lambda events: lines({"result": event} for event in events),
        lambda events: "".join(f"application/1/up {json.dumps(e)}\r\n" for e in events),
        lambda events: gzip.compress(lines(events).encode("utf-16")),
    ],
)
def test_every_server_and_form_gives_the_same_frames(read, server, write):
    log = read(write([server(0, 0), server(1, -2.5), server(3, -10, sf=12)]))
    frames = frames_of(log)
    np.testing.assert_equal(frames.margins_db, [7.5, 5, nan, 10])
    assert frames.airtimes_s == pytest.approx([0.061696] * 3 + [1.482752])
    assert not +log.left_out


def test_an_array_is_streamed_past_the_longest_line(read, monkeypatch):
    monkeypatch.setattr(text_files, "LONGEST_LINE", 1000)
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 301)
    monkeypatch.setattr(json_stream, "LONGEST_OBJECT", 500)
    log = read(json.dumps([chirpstack_4(counter) for counter in range(200)]))
    assert (link_of(log).heard, +log.left_out) == (200, {})


@pytest.mark.parametrize(
    "text", ["level,reward\n1,2\n", '{"firmware": 2}\nlevel,reward\n1,2\n', '"a","b"\n"c",1\n', ""]
)
def test_a_table_is_not_taken_for_json(text):
    assert not json_stream.is_json(text)


def test_chirpstack_3_in_its_other_spellings(read):
    american = chirpstack_3(1) | {"txInfo": {"frequency": 902_300_000, "dr": 0}, "data": "0a" * 10}
    protobuf = chirpstack_3(2) | {
        "devEUI": b64encode(bytes.fromhex(EUI)).decode(),
        "txInfo": {"loRaModulationInfo": {"bandwidth": 125, "spreadingFactor": 8}},
    }
    frames = frames_of(read([american, protobuf]))
    np.testing.assert_equal(frames.margins_db, [20, 15])
    assert frames.airtimes_s == pytest.approx([0.370688, 0.113152])


def test_what_is_left_out_is_counted_and_is_not_a_loss(read):
    join = {key: value for key, value in chirpstack_3(0).items() if key not in ("fCnt", "data")}
    others = [join, {"deviceInfo": {"devEui": EUI}, "margin": 7}, {"gatewayId": "a"}]
    wrong = [chirpstack_4(9) | {"fCnt": -1}, chirpstack_4(9) | {"rxInfo": 3}, chirpstack_4(9, 1e9)]
    uplinks = [chirpstack_4(1), chirpstack_4(2) | {"rxInfo": []}, chirpstack_4(3), chirpstack_4(1)]
    cut = json.dumps(chirpstack_4(4))[:-30]
    log = read(f"{lines(others)}Connection lost\n{cut}\n{lines(wrong + uplinks)}{cut}")
    assert survey(log, 30, 0).left_out == {
        reading.OTHER: 3,
        reading.DAMAGED: 2,
        reading.MALFORMED: 3,
        reading.CUT: 1,
        REPEATS: 1,
        UNMEASURED: 1,
    }
    np.testing.assert_equal(frames_of(log).margins_db, [12.5, 12.5])


def test_a_cut_gzip_keeps_every_whole_event(read):
    packed = gzip.compress(lines(map(chirpstack_4, range(100))).encode())[:-200]
    log = read(packed)
    assert log.is_cut
    assert 50 < link_of(log).heard == zlib.decompressobj(31).decompress(packed).count(b"\n") < 100


@pytest.mark.parametrize("is_timed", [True, False])
@pytest.mark.parametrize(
    ("counters", "sent", "resets"),
    [
        ([500, 501, 503, 0, 1], 6, 1),
        ([0, 1, 2, 3, 0, 1, 2, 3], 8, 1),
        ([10, 11, 5000, 5001], 4, 0),
        ([10, 41], 32, 0),
        ([40, 42, 41, 43, 43, 42, 44], 5, 0),
    ],
)
def test_resets_long_gaps_and_late_lines_are_not_losses(read, is_timed, counters, sent, resets):
    events = [
        chirpstack_4(counter, place, second=is_timed and 60 * place)
        for place, counter in enumerate(counters)
    ]
    link = link_of(read(events))
    assert (link.sent, link.resets) == (sent, resets)


@pytest.mark.parametrize("second", [None, False])
@pytest.mark.parametrize("disorder", [list.reverse, Random(1).shuffle])
def test_lines_in_any_order_give_the_same_frames(read, second, disorder):
    events = [things_stack(n, n % 7, second=second) for n in range(100) if n % 10 != 4]
    expected = frames_of(read(events))
    disorder(events)
    np.testing.assert_equal(frames_of(read(events)), expected)


def test_rssi_stands_in_for_a_saturated_snr(read):
    log = read([chirpstack_4(1, 9.5, rssi=-70), chirpstack_4(2, 2, rssi=-70), chirpstack_4(3, 9)])
    np.testing.assert_equal(frames_of(log).margins_db, [47.5, 9.5, 16.5])


@pytest.mark.parametrize(
    ("snr", "step", "headroom_db", "trouble"),
    [
        (5, 1, 0, None),
        (5, 2, 0, ANY_MARGIN),
        (5, 2, 10, ANY_MARGIN),
        (-6, 2, 0, TOO_FAST),
        (-6, 50, 0, TOO_FAST),
        (-6, 2, 10, None),
    ],
)
def test_devices_that_more_power_would_not_help(read, snr, step, headroom_db, trouble):
    log = read([chirpstack_4(step * number - number % 2 * (step > 1), snr) for number in range(40)])
    assert survey(log, 30, headroom_db).devices[EUI].trouble == trouble


@pytest.mark.parametrize(
    ("uplink", "trouble"),
    [
        (lambda n: chirpstack_4(2 * n - n % 2, -19, sf=12), OUT_OF_REACH),
        (lambda n: chirpstack_4(2 * n - n % 2, -12, sf=9, payload=60), OUT_OF_REACH),
        (
            lambda n: chirpstack_4(n + 9 * (n // 10), 9, rssi=-69 - 20 * (n % 10 in (0, 9))),
            ANY_MARGIN,
        ),
        (lambda n: chirpstack_4(n + 9 * (n // 10), -6 if n % 10 in (0, 9) else 7), DEEP_FADES),
        (lambda n: chirpstack_4(2 * n - n % 2, -6) | {"adr": True}, MAY_BE_LOWERED),
    ],
    ids=["at SF12", "its payload needs SF9", "48 dB of margin", "fades", "under ADR at SF7"],
)
def test_advice_fits_the_device(read, uplink, trouble):
    assert survey(read(list(map(uplink, range(60)))), 30, 0).devices[EUI].trouble == trouble


def test_the_ceiling_of_the_snr_is_the_logs(read):
    log = read([chirpstack_4(1, 14.5), chirpstack_4(2, 9.5, rssi=-70)])
    ceiling_db = survey(log, 30, 0).snr_ceiling_db
    np.testing.assert_equal(link_of(log).frames(0, 2, ceiling_db).snr_ceilings_db, [14.5, 9.5])


@pytest.mark.parametrize(("sent", "trouble"), [(30, None), (600, ANY_MARGIN)])
def test_a_few_losses_are_not_enough_to_name_a_device(read, sent, trouble):
    log = read([chirpstack_4(counter) for counter in range(sent) if counter % 6 != 3])
    assert survey(log, 30, 0).devices[EUI].trouble == trouble


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[]", "no uplink that can be read"),
        ('{"a": 1}', "other than uplinks: 1.*has a, but lacks a frame counter and an SNR"),
        (lines([chirpstack_3(1) | {"rxInfo": None}]), "gateways' metadata"),
    ],
)
def test_json_with_nothing_to_play_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        survey(read(text), 30, 0)


def test_a_sample_is_bounded_and_reaches_every_device_before_any_twice():
    chosen = sampling.sample({"busy": 1_000_000, "a": 50, "b": 50}, 1000, 3000)
    assert {name: len(spans) for name, spans in chosen.items()} == {"busy": 3, "a": 1, "b": 1}
    assert sorted(sampling.sample({"a": 1500}, 1000, 3000)["a"]) == [(0, 750), (750, 1500)]
