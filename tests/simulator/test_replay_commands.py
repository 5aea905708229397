"""Each kind of input has a subcommand, and a command line without one keeps its meaning."""

import pytest
from typer.main import get_command

from budgeted_ucb.cli import replay
from tests.support.network_logs import chirpstack_4, lines
from tests.support.service import assert_one_clear_line, run_command

EVENTS = lines(map(chirpstack_4, range(12)))
RELEASED = """
--adr-margin --adr-rule --all --api-key --battery-mah --bin --cap --cap-column --cost-column
--cost-noise --cost-weight --costs --counter-column --currents --datasheet --decimal --device-column
--dr-column --energy-price --frequency-column --in-order --interval-s --json --keep-rate
--level-column --levels --link-column --logged-power --longest-gap --margin-column --margin-error
--missing-reward --no-margins --offsets --penalty --plot --policy --region --report --reward-column
--rounds --rounds-per-change --rssi-column --seeds --sf-column --sleep-ua --snr-column --stretch
--target-delivery --time-column --url
"""


def flags_of(name):
    return {x for option in get_command(replay.app).commands[name].params for x in option.opts}


def test_every_released_option_is_still_taken():
    assert set(RELEASED.split()) <= flags_of(replay.UNNAMED)


@pytest.mark.parametrize(
    ("name", "own"),
    [("lorawan", "--report"), ("power", ""), ("trace", "--offsets"), ("samples", "--cap")],
)
def test_a_subcommand_has_only_its_own_options(name, own):
    assert flags_of(name) & {"--report", "--offsets", "--cap", "--in-order"} == set(own.split())


@pytest.mark.parametrize(
    ("name", "flag", "text", "options"),
    [
        ("lorawan", "", EVENTS, ""),
        pytest.param("power", "--keep-rate", EVENTS, "", marks=pytest.mark.slow),
        pytest.param("trace", "--in-order", "margin_db\n7\n\n9\n", "", marks=pytest.mark.slow),
        pytest.param(
            "samples", "", "level,reward\n1,1\n", "--rounds 5 --seeds 1", marks=pytest.mark.slow
        ),
    ],
    ids=lambda value: value[:9],
)
def test_both_spellings_give_one_result(tmp_path, sqlite_service, name, flag, text, options):
    (tmp_path / "log").write_text(text)
    rest = *options.split(), "--url", sqlite_service.url
    named = run_command("replay", name, tmp_path / "log", *rest)
    assert named.returncode == 0, named.stderr
    assert run_command("replay", *rest, tmp_path / "log", *flag.split()).stdout == named.stdout


def test_a_file_with_the_name_of_a_subcommand_is_still_a_file(tmp_path):
    (tmp_path / "trace").write_text(EVENTS)
    result = run_command("replay", "trace", cwd=tmp_path)
    assert "trace: 12 uplinks" in result.stdout
    assert "trace is a path here" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("samples log log", "Give one table"),
        ("trace log", "is a log of uplinks"),
        ("lorawan log --sleep-ua 5", "needs --battery-mah"),
        ("log --levels 2,14 --costs 0,30", "--costs are currents"),
    ],
)
def test_what_does_not_suit_the_kind_is_refused(tmp_path, arguments, phrase):
    (tmp_path / "log").write_text("fcnt,snr\n1,3\n")
    assert_one_clear_line(run_command("replay", *arguments.split(), cwd=tmp_path), phrase)
