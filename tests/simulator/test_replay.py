import gzip
import re
import tracemalloc

import numpy as np
import pytest

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_sim.replay.samples import report, setting
from budgeted_ucb_sim.replay.samples.measured import Log, LogFormat
from tests.support.api import Device, ok
from tests.support.service import run_command

CLEAN = "level,reward,cost\n-3,1200.5,0.25\n-3,0,0.5\n2.5,3000,1.125\n"
READ = {-3: ([1200.5, 0], [0.25, 0.5]), 2.5: ([3000], [1.125])}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",", " ")
FROM_R = SPACED.replace("level reward cost", '"level" "reward" "cost"')
ROW_NAMES = '"level" "reward" "cost"\n"1" -3 1200.5 0.25\n"2" -3 0 0.5\n"b 7" 2.5 3000 1.125\n'
BARE = CLEAN.partition("\n")[2]
BY_NUMBER = {"level_column": "1", "reward_column": "2", "cost_column": "3"}


@pytest.fixture
def file(tmp_path):
    def write(content, name="log.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def load(path, **options):
    unset = dict.fromkeys(["level_column", "cost_column", "bin_width", "missing_reward", "decimal"])
    return Log(path, LogFormat(**unset | {"reward_column": "reward"} | options))


def contents(log):
    return {
        level: (rows.rewards.tolist(), [None if np.isnan(c) else c for c in rows.costs.tolist()])
        for level, rows in zip(log.levels, log.rows, strict=True)
    }


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": ("Messung Süd\n" + CLEAN).encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "european thousands": EUROPEAN.replace("3000", "3.000").replace("1200", "1\u00a0200"),
    "quoted thousands": CLEAN.replace("3000", '"3,000"'),
    "quoted decimal commas": re.sub(r"([^;\n]+)", r'"\1"', EUROPEAN).replace(";", ","),
    "header case": CLEAN.replace("level,reward,cost", " Level , REWARD,Cost"),
    "title rows": "sep=,\nLevel survey, north field\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\r\n,,\r\n\r\n"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "typographic minus": CLEAN.replace("-", "−"),
    "exponents": CLEAN.replace("3000", "3E+03"),
    "header again": CLEAN.replace("2.5,", "# rebooted\nlevel,reward,cost\n2.5,"),
    "words": CLEAN.replace(",0,", ",FALSE,"),
    "R": FROM_R,
    "R, decimal commas": FROM_R.replace(".", ","),
    "R, row names": ROW_NAMES,
    "R, row names and tabs": ROW_NAMES.replace(" ", "\t"),
    "R, row names and commas": ROW_NAMES.replace(" ", ","),
    "R, row names twice": ROW_NAMES.replace('"b 7"', '"level" "reward" "cost"\n"1"'),
    "R, a quote in a name": ROW_NAMES.replace("b 7", r"a \"b c\" d"),
    "R, printed": "  level reward cost\n1  -3 1200.5 0.25\n2  -3  0 0.5\n10 2.5 3000 1.125\n",
    "aligned": "level and reward by hour\n" + SPACED.replace(" ", " \t ").replace("\n", "  \n  "),
    "spaces and a comment": SPACED.replace("2.5", "# moved 2\n2.5"),
    "serial capture": "\0Logger v1.2 ready\r\n" + CLEAN,
    "noise at reset": b"\0\0\xf8\0\xfe boot\r\n\0" + CLEAN.encode(),
    "reset midway": "\0Logger v1\n" + CLEAN.replace("2.5,", "\0Logger v1\nlevel,reward,cost\n2.5,"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_log_reads_the_same_however_it_was_saved(file, form):
    assert contents(load(file(SAVED_AS[form]))) == READ


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("level,reward\n", "no rows"),
        ("Survey\ngain,delivered\n1,1\n", "no column named level or reward; line 2 has gain, del"),
        ("level,reward\n1,1\n\n2,5 kbit\n", "line 4: reward is '5 kbit', which is not a number"),
        ("level,reward\n1,1\n2,inf\n", "line 3: reward is 'inf'"),
        ("level,reward\n1,1e31\n", "line 2: .* beyond"),
        ("level,reward\n1,1\n,1\n", "line 3: level has no value"),
        ("at,level,reward\n9:00,1,1\nTotal,1,1\n", "line 3: remove this 'Total' row"),
        ("level,reward\n1,\n", "empty in every row"),
        ("level,reward\n1,1\n2,0,5\n", "line 3: it has 3 cells"),
        ("level,reward\n1,1\n2\n", "line 3: it has 1 cells"),
        ("level;reward\n1;1,234\n", "line 2: .* --decimal"),
        ("level;reward\n1;0,5\n2;0.5\n", "line 3: .* decimal comma"),
        ("level,reward,Reward\n1,1,2\n", "line 1: rename"),
        ('level,reward,note\n1,1,"oops\n2,1,\n', "line 2: .* quote"),
        ("level reward cost\n1 1 2\n2  3\n", "line 3: it has 2 cells"),
        ("level reward note\n1 1 a\n2  3\n", "line 3: it has 2 cells"),
        ("level reward\n5 1 9\n5 0 9\n", "line 2: it has 3 cells"),
        ("level,reward\n1,0,5\n2,0,7\n", "line 2: it has 3 cells"),
        (ROW_NAMES + '"4" 1 2\n', "line 5: it has 3 cells, but the other rows have 4"),
        ("level,reward\n1,1\n2,1\x002,0\n", "line 3: a NUL byte"),
        ("level,reward\n1,NAN5\n", "line 2: reward is 'NAN5'"),
        ('"dbm" "ok"\n1 1\n', "no column named level or reward; line 1 has dbm, ok"),
        (BARE, "line 1 has -3, 1200.5, 0.25. .* no header, give each a number"),
        (b"\x89PNG\0\0\x07IHDR\0\1", "is not text"),
        (b"PK\x03\x04\x14\x00", "Save or unpack it as CSV"),
        ("level,reward\n" + "".join(f"{n},1\n" for n in range(300)), "300 levels.* --bin"),
    ],
    ids=lambda value: value[:30],
)
def test_a_log_that_cannot_be_read_says_why_and_where(file, content, message):
    with pytest.raises(InputError, match=message):
        load(file(content))


@pytest.mark.parametrize(("decimal", "reward"), [(",", 1.234), (".", 1234)])
def test_a_doubtful_decimal_mark_can_be_given(file, decimal, reward):
    assert load(file("level;reward\n1;1,234\n"), decimal=decimal).rows[0].rewards.tolist() == [
        reward
    ]


@pytest.mark.parametrize(
    "content",
    [
        BARE,
        BARE.replace(",", ", "),
        BARE.replace(",", "  "),
        BARE.replace(",", ";").replace(".", ","),
        BARE.replace(",", " ").replace(".", ","),
        "\0Logger v1.2\n" + BARE.replace("2.5,", "\0Logger v1.2\n2.5,"),
        "dbm,bits,mJ\n" + BARE,
    ],
)
def test_columns_can_be_given_by_number(file, content):
    assert contents(load(file(content), **BY_NUMBER)) == READ


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,0.5\n" + BARE, "line 1: it has 2 cells, but the other rows have 3"),
        ("1,lost,2\n" + BARE, "line 1: column 2 is 'lost'"),
        ("7,8\n9,8\n", "no column 3; line 1 has 7, 8"),
        ("1,5 100,5 200,5\n", "could separate columns, or be part of numbers"),
    ],
)
def test_no_row_is_guessed_at_for_want_of_a_header(file, content, message):
    with pytest.raises(InputError, match=message):
        load(file(content), **BY_NUMBER)


@pytest.mark.parametrize(
    ("content", "level", "reward", "expected"),
    [
        ("0,1,2\n7,8,9\n", "1", "2", {8: [9]}),
        ("868,915\n7,8\n", "868", "915", {7: [8]}),
        ("dbm,1\n7,8\n", "dbm", "1", {7: [8]}),
        ("dbm,ok\n7,8\n", "dbm", "2", {7: [8]}),
        ("2,1\n1,2\n", "1", "2", {1: [2], 2: [1]}),
    ],
)
def test_a_number_is_a_name_only_in_a_header(file, content, level, reward, expected):
    log = load(file(content), level_column=level, reward_column=reward)
    assert {level: rewards for level, (rewards, _) in contents(log).items()} == expected


def test_what_was_inferred_is_said(file, capsys):
    for log in load(file("Logger\n" + BARE), **BY_NUMBER), load(file(ROW_NAMES)):
        report.print_log(log, setting.link(log, None, 0, None)[0])
    assert re.search(r"(?s)rows start on line 2\..*the row's name", capsys.readouterr().out)


def test_the_last_row_of_a_long_log_can_settle_its_decimal_mark(file):
    undecided = "level;reward\n" + "1;1.250\n" * 3000
    assert load(file(undecided + "1;0,5\n")).rows[0].rewards.tolist() == [1250] * 3000 + [0.5]
    with pytest.raises(InputError, match=r"line 2: .* --decimal"):
        load(file(undecided))
    with pytest.raises(InputError, match="line 3002: reward is '1-2'"):
        load(file(undecided + "1;1-2\n"), decimal=".")


def test_a_row_takes_little_memory(file):
    count = 20_000
    rows = "".join(f"{n % 9},{n % 2},{n / 7:.5f},{n}\n" for n in range(count))
    path = file("level,reward,cost,cap\n" + rows)
    load(file(CLEAN, "imports.csv"))
    tracemalloc.start()
    try:
        schedule, _ = setting.schedule(load(path), None, None, None)
        played = [schedule(100, seed) for seed in range(45)]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert played[-1].tolist() == list(range(100))
    assert peak < 200 * count


def test_levels_are_binned_and_silence_may_count(file):
    path = file("Gain dB,ok\n-1.4,1\n1.4,\n-4.4,0\n")
    names = {"level_column": "gain_db", "reward_column": "OK", "bin_width": 3}
    assert load(path, **names).unanswered_lines.tolist() == [3]
    counted = contents(load(path, **names, missing_reward=-1))
    assert counted == {-3: ([0], [None]), 0: ([1, -1], [None, None])}


def test_costs_come_from_the_log_a_list_or_a_file(file):
    def costs(log, given):
        return setting.link(log, given, 0, None)[0].mean_costs.tolist()

    log = load(file(CLEAN))
    assert costs(log, None) == [0.375, 1.125]
    chances = setting.link(log, None, 0, None)[0].chances_over(np.array([0.25, 1.125]))
    assert chances.tolist() == [[0.5, 1], [0, 0]]
    assert costs(log, "4, 9") == [4, 9]
    assert costs(log, str(file("level;cost\n2,5;9\n7;20\n-3;4\n", "costs.csv"))) == [4, 9]
    assert costs(load(file("level,reward\n1,1\n2,1\n")), None) == [1, 2]
    with pytest.raises(InputError, match=r"2, not 3\. The levels are -3, 2\.5"):
        costs(log, "1,2,3")


def test_caps_are_a_constant_a_range_or_a_file(file):
    def caps(given, column=None):
        return setting.schedule(load(file(CLEAN)), given, column, None)[0](5, 0).tolist()

    assert caps("-2.5") == [-2.5] * 5
    assert len({cap for cap in caps("-3:-1") if -3 <= cap <= -1}) == 5
    assert caps(str(file("hour;mA\n1;0,5\n2;7\n", "caps.csv")), "ma") == [0.5, 7, 0.5, 7, 0.5]
    assert caps(str(file("cap\n0,5\n7\n", "caps.csv"))) == [0.5, 7, 0.5, 7, 0.5]
    assert caps(str(file("0.5\n7\n", "caps.csv")), "1") == [0.5, 7, 0.5, 7, 0.5]
    for gap in " ,":
        from_r = file(f'"cap"\n"1"{gap}500\n"2"{gap}700\n', "caps.csv")
        assert caps(str(from_r)) == [500, 700, 500, 700, 500]
    with pytest.raises(InputError, match="LOW:HIGH"):
        caps("10-30")


def test_the_services_own_export_replays_as_it_is(sqlite_service, name, file):
    device = Device(sqlite_service.http, name).register()
    for level, reward, count in [(0.1, 1, 30), (0.4, 5, 30), (0.7, 3, 2)]:
        for _ in range(count):
            ok(device.report(device.decide(0.8), reward, level, level=level))
    device.decide(0.8, request_id='a "quoted", formula-like; =id')
    export = sqlite_service.http.get(f"{device.path}/decisions?format=csv").content
    options = ("--url", sqlite_service.url, "--rounds", 100, "--seeds", 1)
    result = run_command("replay", file(export), *options)
    assert result.returncode == 0, result.stderr
    assert "(under 30) at these levels: 0.7." in result.stdout
    assert "no reward: 1, the first on line 64" in result.stdout
    assert "The best fixed level is 0.4." in result.stdout
    assert re.search(r"best-fixed +5 +0\.4 +0\.0 +1\.000", result.stdout)
    assert re.search(r"fit-cap +3 +0\.7 +0\.0 +0\.600", result.stdout)
    assert float(re.search(r"budgeted-ucb +.* (\S+)\n", result.stdout)[1]) > 0.9


@pytest.mark.parametrize(("missing_reward", "worth"), [(None, 0), (-1, -1)])
def test_the_exports_lost_packets_are_rows(sqlite_service, name, file, missing_reward, worth):
    device = Device(sqlite_service.http, name).register()
    ok(device.report(device.decide(), 1, 0.5, level=0.4, lost=2))
    ok(device.report(device.decide(), 1, 0.75, level=0.7))
    export = sqlite_service.http.get(f"{device.path}/decisions?format=csv").content
    read = contents(load(file(export), missing_reward=missing_reward))
    assert read == {0.4: ([1, worth, worth], [0.5, None, None]), 0.7: ([1], [0.75])}


@pytest.mark.parametrize(("lost", "message"), [(-1, "line 2"), (0.5, "line 2"), (1e9, "outages")])
def test_an_impossible_count_of_losses_is_refused_in_an_export_alone(file, lost, message):
    with pytest.raises(InputError, match=message):
        load(file(f"decision_id,level,used_level,reward,lost\na,2,2,1,{lost}\n"))
    assert contents(load(file(f"level,reward,lost\n2,1,{lost}\n"))) == {2: ([1], [None])}
