"""Synthetic logs, each with a fault that a real one has shown."""

import gzip
import json
from pathlib import Path

import pytest

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_lorawan.replay.logs.survey import survey
from tests.simulator.test_log_forms import read
from tests.support.service import run_command

LOGS = Path(__file__).parent / "misread"


def text_of(name):
    return gzip.decompress((LOGS / f"{name}.gz").read_bytes()).decode()


@pytest.fixture
def surveyed(tmp_path):
    def look_at(text):
        (tmp_path / "log").write_text(text)
        return survey(read(tmp_path / "log"), 30, 0)

    return look_at


@pytest.fixture
def replayed(sqlite_service):
    def replay(name):
        options = "--json", "--url", sqlite_service.url
        return json.loads(run_command("replay", LOGS / f"{name}.gz", *options).stdout)

    return replay


@pytest.mark.parametrize("column", ["sensor_id", "mac", "serial", "id", "meter_id"])
def test_three_devices_are_not_merged(surveyed, column):
    found = surveyed(text_of("device_column_named_sensor_id.csv").replace("sensor_id", column))
    assert (found.device_count, found.uplinks) == (3, 137)
    assert found.delivery == pytest.approx(0.75, abs=0.04)


@pytest.mark.parametrize("header", ["time,place", "noted,place"])
def test_counters_that_repeat_need_a_device_column(surveyed, header):
    with pytest.raises(InputError, match="--device-column"):
        surveyed(text_of("device_column_named_sensor_id.csv").replace("time,sensor_id", header))


def test_rows_that_are_numbered_or_by_gateway_are_one_device(surveyed):
    rows = "".join(f"{n},{'ab'[n % 2]},{n // 2},{n % 5}\n" for n in range(60))
    found = surveyed(f"id,gateway,fcnt,snr\n{rows}")
    assert (found.device_count, found.uplinks, found.lost) == (1, 30, 0)


@pytest.mark.parametrize("unknown", ["nothing", "devAddr", "recvTime"])
def test_a_device_that_joins_before_each_uplink_has_no_repeats(surveyed, unknown):
    found = surveyed(text_of("joins_before_each_uplink.ndjson").replace(unknown, "other"))
    assert (found.uplinks, found.delivery) == (30, None)


def test_public_gateways_are_read(surveyed):
    assert surveyed(text_of("aws_public_gateways.ndjson")).uplinks == 40


@pytest.mark.slow
class TestTheVerdict:
    def test_bits_are_not_taken_for_bytes(self, replayed):
        summary = replayed("length_in_bits.csv")
        assert summary["ours"]["delivery"] > 0.9
        assert any("sizes is not used" in line for line in summary["read"])

    def test_frames_that_the_logger_left_out_are_no_gain(self, replayed):
        summary = replayed("every_second_frame.csv")
        assert (summary["lost"], summary["cautions"][0]) == (0, "log_incomplete")
        assert summary["readings_gained_a_month"] <= 0
        assert "seems to lack frames" in summary["verdict"]

    def test_it_starts_from_what_the_log_shows(self, replayed):
        summary = replayed("better_as_logged.csv")
        assert summary["verdict"].startswith("The log shows 100.0%")
        assert summary["each_device"][0]["baseline"]["delivery"] == 1
        assert summary["readings_gained_a_month"] <= 0

    def test_it_claims_nothing_of_losses_that_cannot_show(self, replayed):
        summary = replayed("joins_before_each_uplink.ndjson")
        assert (summary["logged_delivery"], summary["cautions"][0]) == (None, "losses_unknown")

    @pytest.mark.parametrize(
        "text",
        [
            "fcnt,snr\n" + "".join(f"{n},{'5-' if n % 7 in (1, 2, 4) else 3}\n" for n in range(40)),
            "fcnt,snr\n" + "".join(f"{n},3{',x' * (n % 7 in (1, 2, 4))}\n" for n in range(40)),
            "".join(f'{{"fcnt": {n}, "snr": 3{"," * (n % 7 in (1, 2, 4))}}}\n' for n in range(41)),
        ],
        ids=["a value", "a row", "an event"],
    )
    def test_what_could_not_be_read_is_no_gain(self, tmp_path, text):
        (tmp_path / "log").write_text(text)
        result = run_command("replay", "lorawan", tmp_path / "log", "--json", "--interval-s", 600)
        summary = json.loads(result.stdout)
        assert "unreadable_uplinks" in summary["cautions"]
        assert "18 could not be read" in summary["verdict"]
        assert summary["readings_gained_a_month"] <= 0

    def test_confirmed_uplinks_are_a_caution(self, replayed):
        assert "confirmed_uplinks" in replayed("aws_confirmed.ndjson")["cautions"]
