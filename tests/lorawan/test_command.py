"""The command between a real broker and a real service."""

from contextlib import closing

import pytest

from tests.chirpstack.servers import mosquitto
from tests.lorawan.stand_in import SELECTED, TOKEN, StandIn, up_event
from tests.support.service import Service, assert_one_clear_line, run_command


@pytest.fixture(scope="module")
def writer(controlling, shared_service):
    url = shared_service("sqlite").url
    selection = "--tag", "budgeted_ucb=on", "--profile", "US915 sensors"
    with controlling("--write", "--url", url, *selection) as running:
        yield running


def obey(running, server, eui, counters, margin_db, **fields):
    """Plays an EU868 device that takes up a choice two uplinks after it is written."""
    settings = [(5, 0), (5, 0)]
    for f_cnt in counters:
        dr, index = settings[-2]
        snr = margin_db - 7.5 - 2 * index
        line = running.hear(up_event(f_cnt, eui, snr, dr=dr, **fields))
        assert line.startswith(f"used DR{dr}/{index} "), line
        settings.append((server.choice(eui)["dr"], server.choice(eui)["txPowerIndex"]))
    return settings


def test_a_strong_link_comes_down_with_one_write_for_each_change(writer, network, eui):
    server = network[1]
    settings = obey(writer, server, eui, range(30), margin_db=30)
    assert settings[-1][1] >= 4
    assert server.updates.count(eui) == writer.output.count(f"{eui} set to") <= 4
    assert (server.devices[eui].name, server.devices[eui].variables["theirs"]) == ("pump", "kept")


def test_gaps_are_lost_but_repeats_and_rejoins_are_not(writer, sqlite_service, eui):
    first, late, third = (up_event(f_cnt, eui) for f_cnt in (40, 42, 43))
    lines = [writer.hear(e) for e in (first, third, third, late, up_event(5, eui, dev_addr="0a"))]
    assert [line.count("skipped") for line in lines] == [0, 0, 1, 1, 0]
    device = sqlite_service.http.get(f"/devices/{eui}").json()
    assert (device["rounds"], device["lost"]) == (3, 2)


def test_a_cap_and_a_payload_limit_the_choice(writer, network, eui):
    writer.hear(up_event(1, eui, tags=SELECTED | {"budgeted_ucb_cap_mj": "3"}))
    assert network[1].choice(eui)["txPowerIndex"] >= 4  # 14.7 mA is 2.99 mJ.
    weak = {"eui": eui[::-1], "tags": {}, "profile": "US915", "snr": -12, "dr": 1}
    for f_cnt in range(0, 60, 4):
        assert "chose DR0" not in writer.hear(up_event(f_cnt, size=0 if f_cnt else 12, **weak))
    assert network[1].choice(eui[::-1])["dr"] == 1


@pytest.mark.parametrize(
    ("fields", "phrase"),
    [
        ({"profile": "CN470"}, "'CN470' is not supported, only EU868, US915, AU915"),
        ({"adr": False}, "ADR bit is off"),
        ({"dr": 7}, "Only LoRa uplinks"),
        ({"tags": SELECTED | {"budgeted_ucb_cap_mj": "low"}}, "budgeted_ucb_cap_mj must be"),
        ({"profile": "EU868 default"}, "until its ADR algorithm is"),
    ],
)
def test_it_says_why_it_leaves_a_device_alone(writer, network, sqlite_service, eui, fields, phrase):
    writer.publish(b"not an event")
    writer.publish(up_event(1, eui[::-1], tags={}).SerializeToString())
    writer.hear(up_event(1, eui, **fields))
    assert phrase in writer.output
    note = sqlite_service.http.get(f"/devices/{eui}").json()["note"]
    assert note.startswith("Left to ADR")
    assert phrase in note or "another ADR algorithm" in note
    assert eui not in network[1].updates
    assert eui[::-1] not in writer.output


def test_a_device_is_registered_in_its_owners_terms(writer, sqlite_service, eui):
    writer.hear(up_event(1, eui))
    priced = sqlite_service.http.get(f"/devices/{eui}").json()
    assert (priced["name"], priced["cost_unit"], priced["report_interval_s"]) == (
        "Pump 7",
        "mJ",
        600,
    )
    assert len(priced["levels"]) == 39
    assert priced["level_names"][priced["levels"].index(19)] == "SF7, 16 dBm, sent 2 times"
    assert (priced["target_reward"], priced["rounds_per_change"]) == (None, 20)
    tags = {"budgeted_ucb_target_delivery": "0.95", "budgeted_ucb_interval_s": "60"}
    writer.hear(up_event(2, eui, tags=SELECTED | tags))
    aimed = sqlite_service.http.get(f"/devices/{eui}").json()
    assert (aimed["target_reward"], aimed["report_interval_s"], aimed["rounds"]) == (0.95, 60, 2)


def test_a_pace_that_only_the_events_show_keeps_a_device_within_the_duty_cycle(writer, eui):
    """Its profile says ten minutes. At one a minute, 40 bytes at SF10 take over 1% of the air."""
    for own, interval_s, slowest in [(eui, 60, "chose DR3"), (eui[::-1], 600, "chose DR2")]:
        events = [
            up_event(2 * n, own, -12.4, dr=3, size=40, at_s=2 * n * interval_s) for n in range(25)
        ]
        chosen = [line[line.index("chose") :][:9] for line in map(writer.hear, events)]
        assert min(chosen[1:]) == slowest


@pytest.mark.slow
def test_the_first_plugin_gets_only_what_it_can_apply(controlling, sqlite_service, eui):
    with closing(StandIn(plugin_name="Budgeted UCB")) as server:
        options = "--write", "--url", sqlite_service.url
        with controlling(*options, server=server) as running:
            running.hear(up_event(1, eui))
            assert "lacks this device's region" in running.hear(
                up_event(1, eui[::-1], profile="AS923")
            )
        assert server.updates == [eui]
        assert len(sqlite_service.http.get(f"/devices/{eui}").json()["levels"]) == 13
        result = run_command(
            *("chirpstack", *options, "--holdout", "0.2"),
            *("--mqtt", "mqtt://127.0.0.1:1", "--server", f"http://127.0.0.1:{server.port}"),
            chirpstack_token=TOKEN,
        )
    assert_one_clear_line(result, "--holdout needs the current plugin")


@pytest.mark.slow
def test_a_dry_run_changes_nothing(controlling, network, sqlite_service, eui):
    with controlling("--url", sqlite_service.url, "--cap-mj", "3") as running:
        running.hear(up_event(1, eui))
    assert f"{eui} would be set to DR5/" in running.output
    assert f"{eui}: 1 heard, 0 lost" in running.output
    assert eui not in network[1].updates
    assert sqlite_service.http.get(f"/devices/{eui}").status_code == 404


@pytest.mark.slow
def test_restarts_lose_no_packet_and_learn_none_twice(controlling, network, sqlite_url, eui):
    broker, server = network
    tags = SELECTED | {"budgeted_ucb_battery_mah": "1", "budgeted_ucb_battery_until": "2020-01-01"}
    events = [up_event(f_cnt, eui, tags=tags) for f_cnt in range(0, 100, 5)]
    with Service(sqlite_url) as service, controlling("--write", "--url", service.url) as running:

        def losses():
            return [running.hear(events.pop(0)).split()[2] for _ in range(2)]

        repeated = events[1]
        assert losses() == ["lost=0", "lost=4"]
        broker.close()
        broker.start()
        running.wait(subscriptions=2)
        assert losses() == ["lost=0", "lost=4"]
        server.close()
        server.start()
        assert losses() == ["lost=0", "lost=4"]
        service.kill()
        assert "No answer" in running.hear(events.pop(0))
        service.start()
        assert losses() == ["lost=4", "lost=4"]
        running.close()
        running.start()
        running.wait()
        assert "learned before" in running.hear(repeated)
        assert losses() == ["lost=0", "lost=4"]
        device = service.http.get(f"/devices/{eui}").json()
        assert (device["rounds"], device["lost"], device["excused"]) == (10, 24, 13)
        # What was spent outlives the controller: 10 frames that were heard, 24 that were lost,
        # and 13 that were sent while another part was down.
        spent_mj = device["battery_capacity"] - device["battery_left"]
        assert spent_mj == pytest.approx(47 * device["mean_cost"], rel=0.25)


@pytest.mark.slow
def test_a_choice_is_renewed_before_it_lapses(controlling, network, sqlite_service, eui):
    with controlling("--write", "--url", sqlite_service.url, "--lease", "8") as running:
        for f_cnt in range(30):
            running.hear(up_event(f_cnt, eui, snr=-6, dr=4, size=200))
            assert network[1].choice(eui)["lastFCnt"] > f_cnt + 1
    assert network[1].updates.count(eui) < 10


@pytest.mark.slow
def test_a_wrong_token_is_reported(controlling, sqlite_service, eui):
    with controlling("--write", "--url", sqlite_service.url, token="wrong") as running:
        assert "refused the API token" in running.hear(up_event(1, eui))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "token", "phrase"),
    [
        ([], "", "BUDGETED_UCB_CHIRPSTACK_TOKEN"),
        (["--write"], TOKEN, "--url"),
        (["--tag", "on"], TOKEN, "--tag"),
        (["--target-delivery", "95"], TOKEN, "such as 0.95"),
        (["--target-delivery", "0.9", "--energy-price", "0"], TOKEN, "not both"),
        (["--holdout", "nan"], TOKEN, "such as 0.2"),
        (["--holdout", "0.2"], TOKEN, "needs --write"),
        (["--log-format", "xml"], TOKEN, "text or json"),
        (["--currents", "2"], TOKEN, "--currents"),
        (["--server", "127.0.0.1"], TOKEN, "http://HOST:PORT"),
        (["--mqtt", f"mqtt://me:{TOKEN}@127.0.0.1:0x"], TOKEN, "no password"),
    ],
)
def test_a_mistake_gets_one_clear_line(network, options, token, phrase):
    broker, server = (f"127.0.0.1:{each.port}" for each in network)
    addresses = "--mqtt", f"mqtt://{broker}", "--server", f"http://{server}"
    result = run_command("chirpstack", *addresses, *options, chirpstack_token=token)
    assert_one_clear_line(result, phrase)
    assert TOKEN not in result.stderr


@pytest.mark.slow
def test_a_broker_that_wants_a_login_says_so(network, sqlite_service, tmp_path):
    with closing(mosquitto(tmp_path, settings="")) as broker:
        result = run_command(
            *("chirpstack", "--write", "--mqtt", f"mqtt://me@127.0.0.1:{broker.port}"),
            *("--server", f"http://127.0.0.1:{network[1].port}", "--url", sqlite_service.url),
            chirpstack_token=TOKEN,
            mqtt_password="hush",
        )
    assert_one_clear_line(result, "refused the connection")
    assert "hush" not in result.stderr


@pytest.mark.slow
def test_without_the_extra_it_says_what_to_install(tmp_path):
    (tmp_path / "paho.py").touch()  # Hides the real package.
    options = "--mqtt", "", "--server", ""
    result = run_command("chirpstack", *options, variables={"PYTHONPATH": str(tmp_path)})
    assert_one_clear_line(result, "pip install '.[chirpstack]'")
