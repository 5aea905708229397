import gzip
import re
import subprocess

import pytest

from budgeted_ucb_client import Client
from budgeted_ucb_io.tables.text_files import TextFile
from budgeted_ucb_lorawan.replay.logs import sampling
from budgeted_ucb_lorawan.replay.logs.reading import NetworkLog
from budgeted_ucb_lorawan.replay.logs.survey import survey
from budgeted_ucb_sim.replay.power import playing, report
from budgeted_ucb_sim.world.uplink.radio import Transmitter
from tests.support.network_logs import chirpstack_4, lines
from tests.support.service import COMMAND, assert_one_clear_line, environment, run_command

NEAR, FAR = "a" * 16, "b" * 16


@pytest.fixture
def path(tmp_path):
    near = [chirpstack_4(counter, 10, eui=NEAR, rssi=-60) for counter in range(40)]
    far = [chirpstack_4(2 * n - n % 2, -19, sf=12, eui=FAR) for n in range(21)]
    (tmp_path / "events").write_bytes(gzip.compress(lines(near + far).encode()))
    return tmp_path / "events"


def test_a_piped_log_is_scored(path, sqlite_service):
    output = subprocess.run(
        [*COMMAND, "replay", "/dev/stdin", "--keep-rate", "--url", sqlite_service.url],
        input=path.read_bytes(),
        env=environment(),
        capture_output=True,
        check=True,
    ).stdout.decode()
    assert "61 uplinks from 2 devices, logged by ChirpStack 4" in output
    assert "sent once, at 14 dBm" in output
    # 3.3 V × 25.5 mA × 61.7 ms at SF7, and × 1,483 ms at SF12.
    assert re.search(r"full-power +100.0% +5.192 +0.0% +0.0", output)
    assert re.search(r"full-power +51.2% +124.8 +0.0% +0.0", output)
    assert re.search(r"The fleet.*full-power +75.3% +65.72 ", output, re.DOTALL)
    # The SNR stays saturated, so ADR sends at 14, 10, 6 and 2 dBm, and then 36 times at 0.
    assert re.search(r"adr, 10 dB +100.0% +2.153 +58.5% +100.0", output)
    assert re.search(rf"{NEAR} +budgeted-ucb +100.0% +[234]\.", output)
    assert re.search(rf"{FAR} lost 48.8%, at a margin of 1.0 dB. Its signal is weak", output)
    assert "sample" not in output


@pytest.mark.slow
def test_all_of_a_log_is_played_and_plotted_on_a_throwaway_service(path, tmp_path):
    run_command(
        "replay", path, "--keep-rate", "--all", "--plot", tmp_path / "log.png"
    ).check_returncode()
    assert (tmp_path / "log.png").read_bytes().startswith(b"\x89PNG")


def test_waves_add_up_and_a_sample_is_owned_up_to(path, sqlite_service, monkeypatch, capsys):
    monkeypatch.setattr(sampling, "WAVE_FRAMES", 25)
    log, sender = NetworkLog(), Transmitter((2, 14), (10, 20))
    log.read(TextFile(path))
    setting = playing.Setting(sender, 20, ["full-power"], None)
    found = survey(log, 30, setting.headroom_db)
    chosen = {NEAR: sampling.spans(40, 10)[:3], FAR: [(0, 10)]}
    with Client(sqlite_service.url) as client:
        totals = playing.play(
            client, sampling.waves(log, found, chosen, 30, 1), 40, setting, 0
        ).totals
    assert totals[NEAR]["full-power"] == pytest.approx([30, 30, 30 * 66 * 0.061696, 0])
    report.print_results(found, totals, 10)
    output = capsys.readouterr().out
    assert "40 of 81 frames, from 2 of 2 devices" in output
    # Logged 6 dB above the highest level, the far device is never heard.
    assert re.search(r"The fleet.*full-power +49.4%", output, re.DOTALL)


def test_an_option_of_another_kind_of_log_is_refused(path, tmp_path):
    assert_one_clear_line(run_command("replay", path, "--bin", 3), "--bin does not go with")
    (tmp_path / "log.csv").write_text("level,reward\n1,1\n")
    assert_one_clear_line(run_command("replay", tmp_path / "log.csv", "--all"), "--all needs")
