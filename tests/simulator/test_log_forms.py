"""One synthetic log in every form that people have: 36 uplinks from 2 devices, with 4 lost."""

import gzip
import io
import json
import resource
import subprocess
import tarfile
import zipfile
from base64 import b64encode
from pathlib import Path

import pytest

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables import archives
from budgeted_ucb_lorawan.radio.regions import AS923, AU915, EU868, IN865, KR920, US915
from budgeted_ucb_lorawan.replay.logs.reading import NetworkLog
from budgeted_ucb_lorawan.replay.logs.survey import survey
from budgeted_ucb_lorawan.rivals import CHIRPSTACK, THINGS_STACK
from tests.support.network_logs import chirpstack_4, lines
from tests.support.service import COMMAND, assert_one_clear_line, environment, run_command

LOGS = Path(__file__).parent / "logs"
CONTROL = gzip.decompress((LOGS / "control_tts.ndjson.gz").read_bytes()).decode()
EVENTS = list(map(json.loads, CONTROL.splitlines()))
BY_NUMBER = {"device": "1", "rssi": "2", "snr": "3", "dr": "5", "counter": "6", "time": "9"}


def read(*paths, columns=None):
    log = NetworkLog(columns)
    log.read_all(archives.files_under(paths))
    log.finish("log")
    return log


def facts(log):
    found = survey(log, 30, 0)
    devices = sorted(found.devices.values(), key=lambda device: device.usual_sf)
    each = [(x.usual_sf, x.lost, x.interval_s, round(x.median_margin_db, 1)) for x in devices]
    return found.uplinks, each


EXPECTED = facts(read(LOGS / "control_tts.ndjson.gz"))


@pytest.fixture
def written(tmp_path):
    def write(text, name="log"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return write


def test_the_control():
    assert (EXPECTED[0], [each[:3] for each in EXPECTED[1]]) == (36, [(7, 3, 600), (9, 1, 600)])


@pytest.mark.parametrize("path", sorted(LOGS.iterdir()), ids=lambda path: path.name)
def test_each_form(path):
    log = read(path, columns=BY_NUMBER if "no_header" in path.name else None)
    is_shed_only = "chirpstack3" in path.name
    assert facts(log) == ((17, EXPECTED[1][:1]) if is_shed_only else EXPECTED)
    rule = THINGS_STACK if "tt" in path.name else CHIRPSTACK if "chirp" in path.name else None
    assert {source.adr for source in log.sources} == {rule}


def plain(event):
    up = event["uplink_message"]
    sf = up["settings"]["data_rate"]["lora"]["spreading_factor"]
    ids = event["end_device_ids"]
    return ids["dev_eui"], up["f_cnt"], sf, up["rx_metadata"], up["received_at"]


def helium(event):
    eui, counter, sf, gateways, _ = plain(event)
    radio = {"frequency": 868.1, "spreading": f"SF{sf}BW125"}
    hotspots = [
        {"snr": x["snr"], "rssi": x["rssi"], "name": "a-hotspot", **radio} for x in gateways
    ]
    own = {"dev_eui": eui, "name": eui[-1], "fcnt": counter, "payload_size": 6}
    return own | {"reported_at": 1_740_000_000_000 + 600_000 * counter, "hotspots": hotspots}


def unlisted(event):
    eui, counter, sf, gateways, time = plain(event)
    stations = [
        {"Lrrid": "a", "LrrRSSI": str(x["rssi"]), "LrrSNR": str(x["snr"])} for x in gateways
    ]
    own = {"Time": time, "DevEUI": eui, "FCntDn": 7, "FCntUp": str(counter), "SpFact": sf}
    return {"uplink": own | {"Lrrs": {"Lrr": stations}, "object": {"counter": 99}}}


def forwarded(event):
    eui, counter, sf, gateways, time = plain(event)
    frame = b"\x40" + bytes.fromhex(eui)[4:] + b"\x80" + counter.to_bytes(2, "little") + bytes(11)
    own = {"time": time, "freq": 868.1, "datr": f"SF{sf}BW125", "data": b64encode(frame).decode()}
    return {"rxpk": [own | {"lsnr": x["snr"], "rssi": x["rssi"]} for x in gateways]}


def in_a_cell(event):
    return '7,"' + json.dumps(event).replace('"', '""') + '",x'


def as_bytes(event):
    return f"got {json.dumps(event | {'note': 'Süd'}, ensure_ascii=False).encode()!r}"


FORMS = {
    "Helium": lines(map(helium, EVENTS)),
    "Helium, with joins": lines(
        x | y
        for x in map(helium, EVENTS)
        for y in ({"type": "join", "fcnt": 900}, {"type": "uplink"})
    ),
    "an unlisted server": lines(map(unlisted, EVENTS)),
    "an unlisted server's list": json.dumps({"items": list(map(unlisted, EVENTS))}),
    "a packet forwarder": "".join(
        f"## INFO\n#\nJSON up: {json.dumps(forwarded(x))}\n" for x in EVENTS
    ),
    "gateway and application events": lines(y for x in EVENTS for y in (forwarded(x), x)),
    "after a line that looks like a header": f"logging counter and snr\n{CONTROL}",
    "a wrapped list": json.dumps({"result": EVENTS}),
    "JSON in a string": lines({"topic": "up", "payload": json.dumps(x)} for x in EVENTS),
    "JSON in a cell": "\n".join(["id,event,note", *map(in_a_cell, EVENTS)]),
    "Python's dictionaries": "\n".join(f"INFO {x!r}" for x in EVENTS),
    "Python's bytes": "\n".join(map(as_bytes, EVENTS)),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_other_forms(written, text):
    assert facts(read(written(text))) == EXPECTED


def test_several_files_a_folder_and_archives(tmp_path, written):
    (folder := tmp_path / "events").mkdir()
    for number, event in enumerate(EVENTS):
        (folder / f"{number}.json").write_text(json.dumps(event, indent=1))
    (folder / "README").write_text("Our uplinks.\n")
    with (
        tarfile.open(tmp_path / "a.tgz", "w:gz") as tar,
        zipfile.ZipFile(tmp_path / "a.zip", "w") as zipped,
    ):
        tar.add(folder, "events")
        zipped.write(LOGS / "control_tts.ndjson.gz", "log.gz")
    halves = written(lines(EVENTS[15:]), "b"), written(lines(EVENTS[:20]), "a")
    for paths in (halves, [folder], [tmp_path / "a.tgz"], [tmp_path / "a.zip"]):
        assert facts(read(*paths)) == EXPECTED
    assert "README" in read(folder).unread[0]
    with pytest.raises(InputError, match="Unpack it first"):
        read(written((tmp_path / "a.tgz").read_bytes()[:-400], "cut.tgz"))


@pytest.mark.parametrize(
    "stamp",
    [
        lambda day, hour: f"{day:02}/03/2025 {hour}:00",
        lambda day, hour: f"3/{day}/25 {hour % 12 or 12}:00:00 {'AP'[hour // 12]}M",
        lambda day, hour: f"2025/03/{day:02} {hour:02}:00:00",
        lambda day, hour: f"{day}.3.2025 {hour}.00",
        lambda day, hour: f"{day} Mar 2025, {hour}:00 CET",
        lambda day, hour: f"2025-03-{day:02} {hour:02}:00:00.5 +0000 UTC",
        lambda day, hour: f"{day + 10}/03/25 {hour}:00",
        lambda day, hour: 45_716 + day + hour / 24,
        lambda day, hour: 1_740_700_000 + 3600 * (24 * day + hour),
    ],
)
def test_a_time_in_any_spelling_gives_the_interval(written, stamp):
    rows = [f"{stamp(1 + n // 4, 6 * (n % 4))};{n};5" for n in range(16)]
    _, [(_, _, interval_s, _)] = facts(read(written("\n".join(["Time;FCnt;SNR (dB)", *rows]))))
    assert interval_s == pytest.approx(6 * 3600)


def test_spellings_of_one_name_are_one_device(written):
    rows = "node,fcnt,snr\nSüd,1,5\nSu\u0308d,2,－１．５\nSÜD ,3,5\n"
    (device,) = survey(read(written(rows)), 30, 0).devices.values()
    assert (device.name, device.uplinks) == ("Süd", 3)


def test_a_field_that_is_not_needed_costs_no_uplink(written):
    rows = "node,fcnt,snr,rssi,size,bw,freq\n0,1,5,weak,large,BW250,low\n0,2,5,,,wide,\n"
    log = read(written(rows))
    assert (list(log.names), log.rows["bandwidth_khz"].tolist()) == (["0"], [250, 125])


def test_a_gateways_own_clock_does_not_scramble_the_frames(written):
    rows = [f"{1_100_000_000 + n * 977_000_003 % 2_000_000_000},{n},5" for n in range(100)]
    found = survey(read(written("\n".join(["timestamp,fcnt,snr", *rows]))), 30, 0)
    assert (found.resets, found.lost, found.devices["log"].interval_s) == (0, 0, None)


@pytest.mark.parametrize(
    ("frequency", "region"),
    [
        ("868.1", EU868),
        ("865062500", IN865),
        ("904100", US915),
        ("917.2", AU915),
        ("923.2", AS923),
        ("922.3", KR920),
    ],
)
def test_the_frequency_gives_the_region(written, frequency, region):
    found = survey(read(written(f"fcnt,snr,dr,freq\n1,5,2,{frequency}\n")), 30, 0)
    assert (found.devices["log"].region, found.devices["log"].usual_sf) == (
        region,
        8 if region is US915 else 10,
    )


@pytest.mark.parametrize(
    ("text", "options", "phrase"),
    [
        ("fcnt,SNR\n1,-3\n", "--in-order --margin-column SNR", "SNR is not a margin"),
        ("time,SNR (dB)\n1,-3\n", "--json", "has an SNR but no frame counter"),
        ("time,SNR (dB)\n1,-3\n", "", "has an SNR but no frame counter"),
        ("a1,-103,1.2,5\n", "", "needs --counter-column and --snr-column"),
        ('{"eui": "a", "snr": 3}\n', "", "has eui, snr, but lacks a frame counter"),
        ("fcnt,snr\n1,(3)\n", "", "'(3)' is not a number"),
        ("fcnt,snr,node\n1,3,\n", "", "the device is empty"),
        ("fcnt,snr\n1,3\n", "--sf-column rate", "no column rate"),
        ("fcnt,snr\n1,3\n", "--keep-rate --json", "--json does not go with --keep-rate"),
        ("fcnt,snr\n1,3\n", "--region mars", "'mars' is not supported"),
    ],
)
def test_what_is_not_understood_is_named(written, text, options, phrase):
    assert_one_clear_line(run_command("replay", written(text), *options.split()), phrase)


HUGE = {
    "line": (lambda: b"x" * 50_000_000, "a line of over 1,048,576"),
    "line in JSON": (lambda: b'{"a":1}\n{"b":"' + b"x" * 50_000_000, "a line of over 1,048,576"),
    "nesting": (lambda: b'{"a":' * 10_000_000, "nested over 50 deep"),
    "shallower nesting, cut": (lambda: (b'{"a":' * 300 + b"!\n") * 30_000, "nested over 50 deep"),
    "columns": (lambda: (b"a," * 400_000 + b"\n") * 60, "over 5,000 columns"),
    "quoted row": (lambda: b"level,reward\n1,1\n" + b'"a\n",' * 10_000_000, "over 5,000"),
    "carriage returns": (lambda: b"x" + b"\r" * 1_000_000 + b"x", "no column named"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("content", "phrase"), HUGE.values(), ids=HUGE)
def test_a_huge_input_is_refused_within_bounds(written, content, phrase):
    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (250_000_000, 250_000_000))

    command = [*COMMAND, "replay", written(gzip.compress(content(), 1))]
    one_thread = environment() | {"OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run(
        command, env=one_thread, preexec_fn=limit, capture_output=True, text=True
    )
    assert result.returncode == 1
    assert phrase in result.stderr.splitlines()[-1]


def zipped(content, method):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        archive.writestr("log", content)
    return file.getvalue()


def with_a_long_name(length):
    header = tarfile.TarInfo("././@LongLink")
    header.type, header.size = tarfile.GNUTYPE_LONGNAME, length
    return gzip.compress(header.tobuf(tarfile.GNU_FORMAT) + b"a" * length)


BLANK = b"fcnt,snr\n1,5\n" + b"\n" * 20_000_000
BOMBS = {
    "blank lines": (lambda: gzip.compress(BLANK), "over 200 times"),
    "gzip in zip": (lambda: zipped(gzip.compress(BLANK), zipfile.ZIP_DEFLATED), "over 200 times"),
    "bzip2 in zip": (lambda: zipped(BLANK, zipfile.ZIP_BZIP2), "over 200 times"),
    "LZMA in zip": (lambda: zipped(BLANK, zipfile.ZIP_LZMA), "over 200 times"),
    "a name in tar": (lambda: with_a_long_name(20_000_000), "a name in it|over 200 times"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("content", "phrase"), BOMBS.values(), ids=BOMBS)
def test_a_file_that_expands_beyond_any_log_is_refused(written, content, phrase):
    with pytest.raises(InputError, match=phrase):
        read(written(content()))


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_every_kind_of_zip_is_read(written, method):
    assert facts(read(written(zipped(CONTROL, method)))) == EXPECTED


def test_a_long_cut_line_spoils_no_other(written):
    cut = json.dumps(chirpstack_4(1, payload=150_000))[:150_000]
    assert facts(read(written(f"{cut}\n{'word ' * 100_000}\n{CONTROL}{cut}"))) == EXPECTED
