import re
from math import nan

import numpy as np
import pytest

from budgeted_ucb.service.decisions.replies import LogEntry
from budgeted_ucb_io.errors import InputError
from budgeted_ucb_sim.replay.options import RadioOptions
from budgeted_ucb_sim.replay.radio import transmitter
from budgeted_ucb_sim.replay.trace import traces
from tests.support.service import run_command

COLUMNS = LogEntry.__annotations__
EXPORTED = ",".join(COLUMNS) + "\r\n" + ",".join("1" for _ in COLUMNS)


@pytest.fixture
def trace(tmp_path):
    def write(text):
        (tmp_path / "trace.csv").write_text(text, encoding="utf-8")
        return tmp_path / "trace.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "margin_db\n7.5\n\n\n-2\n",
        'margin_db\n7.5\n""\nNA\n-2\n\n',
        "Pump 7\n\nmargin_db\n7,5\n\n\n-2\n",
        "margin_db,rssi\n7.5,-90\n,\n\n,\n-2,-99\n,\n",
        "margin_db,\n7.5,\n,\n\n-2,\n",
        "frame,margin_db\n1,7.5\n2,\n\n3,\n4,-2\n",
    ],
)
def test_an_empty_margin_is_a_lost_frame(trace, text):
    np.testing.assert_equal(traces.read(trace(text)), {"trace.csv": [7.5, nan, nan, -2]})


def test_a_column_splits_links_and_each_keeps_its_order(trace):
    links = traces.read(trace("dev;snr\nb;1\na;2\nb ;\nb;3\n"), "snr", "dev")
    np.testing.assert_equal(links, {"b": [1, nan, 3], "a": [2]})
    assert traces.offsets(links, ["a=1,2", "-3"]) == {"b": [-3], "a": [1, 2]}


def test_names_that_look_alike_are_one_link(trace):
    links = traces.read(trace("link,margin_db\nmât 1,1\nmât\xa01,2\nma\u0302t  1,3\n"))
    np.testing.assert_equal(links, {"mât 1": [1, 2, 3]})
    assert traces.offsets(links, ["ma\u0302t 1=4"]) == {"mât 1": [4]}


@pytest.mark.parametrize(("frames", "lengths"), [(3, [3]), (20, [10, 10]), (29, [10, 19])])
def test_every_frame_is_in_one_stretch(frames, lengths):
    assert list(map(len, traces.stretches(np.zeros(frames), 10))) == lengths


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda file: traces.read(file("link,margin_db\na,\n")), "empty in every row"),
        (lambda file: traces.read(file("link,margin_db\na,1\n,2\n")), "line 3: link has no"),
        (lambda file: traces.read(file("margin_db\n1\n"), link_column="dev"), "lacks dev"),
        (lambda file: traces.read(file("margin_db\n1\n\ninf\n")), "line 4"),
        (lambda file: traces.read(file(EXPORTED)), "is a decision log"),
        (lambda _: traces.offsets({"a": []}, ["b=1"]), "No link is named b"),
        (lambda _: traces.offsets({"a": []}, ["nan"]), "takes decibels"),
        (lambda _: transmitter(RadioOptions(log_files=[], levels="4,2", costs="1,2")), "rising"),
        (lambda _: transmitter(RadioOptions(log_files=[], levels="2,4")), "needs --costs"),
        (lambda _: transmitter(RadioOptions(log_files=[], costs="1,2")), "8, not 2"),
    ],
)
def test_what_cannot_be_played_is_refused(trace, attempt, message):
    with pytest.raises(InputError, match=message):
        attempt(trace)


def test_the_command_scores_each_policy_and_plots(trace, tmp_path, sqlite_service):
    path, plot = trace("link,margin_db\n" + "mast,12\nmast,12\nmast,12\nmast,\n" * 10), "a/b.png"
    flags = "--in-order --offsets 0 --levels 2,14 --costs 10,30 --cost-weight 0.01"
    arguments = [*flags.split(), "--plot", str(tmp_path / plot), "--url", sqlite_service.url]
    output = run_command("replay", str(path), *arguments).stdout
    assert re.search(r"full-power +75.0% +30 +0.0 +-20.00", output)
    assert re.search(r"best-fixed +75.0% +10 +0.0 +\+0.00", output)
    assert "\nbudgeted-ucb " in output
    assert "is a model" in output
    assert (tmp_path / plot).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [("--stretch 5", "--stretch needs"), ("--in-order --cap 3", "--cap does not go with")],
)
def test_an_option_of_the_other_replay_is_refused(options, message):
    assert f"{message} --in-order" in run_command("replay", "any.csv", *options.split()).stderr
