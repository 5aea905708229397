"""`chirpstack report` on a real service, and what a restarted controller reads in a note."""

import json
import secrets
from datetime import UTC, datetime

import pytest

from budgeted_ucb_client import Client
from budgeted_ucb_lorawan.chirpstack import notes
from budgeted_ucb_lorawan.chirpstack.options import Options
from budgeted_ucb_lorawan.chirpstack.tags import misspellings
from budgeted_ucb_lorawan.pilot import verdict
from tests.support.service import assert_one_clear_line, run_command


@pytest.fixture
def pilot(sqlite_service):
    group = secrets.token_hex(4)
    with Client(sqlite_service.url) as client:

        def fill(cohort, losses, cost=4, note=None):
            for lost in losses:
                name = secrets.token_hex(8)
                client.register(name, [1], group=group, cohort=cohort, note=note)
                if lost is not None:
                    client.decide(
                        name, 9, last={"reward": 1, "cost": cost, "level": 1, "lost": lost}
                    )
            return verdict.fetch(client, group)

        fill.group = group
        yield fill


def test_a_clear_gain_is_stated_and_dated(pilot, sqlite_service):
    pilot("budgeted-ucb", [0] * 6, cost=3)
    pilot("adr", [1] * 5)
    command = "chirpstack", "report", "--url", sqlite_service.url, "--group", pilot.group
    text, figures = run_command(*command).stdout, json.loads(run_command(*command, "--json").stdout)
    assert text.splitlines()[:3] == figures["verdict"][:3]
    assert figures["verdict"][:3] == [
        "Budgeted UCB is better on delivery and energy.",
        "Delivery is higher than under ADR, by 50.0 ± 0.0 points.",
        "Energy is lower than under ADR, by 1.00 ± 0.00 mJ a frame.",
    ]
    assert (figures["devices"], figures["cautions"]) == ({"budgeted-ucb": 6, "adr": 5}, {})
    assert abs(datetime.fromisoformat(f"{figures['date']}T12Z") - datetime.now(UTC)).days < 1
    assert "Reported on 20" in text
    assert_one_clear_line(run_command(*command, "--since", "yesterday"), "since")


@pytest.mark.parametrize(
    ("adr", "cost", "advice"),
    [
        ([1] * 4, 4, "waiting will not help"),
        ([1] * 4 + [None], 4, "Waiting, or a longer period, will help"),
        ([1] * 5, 4, "± 0.00 mJ a frame. Waiting will help"),
        ([1] * 5, None, "only if ADR changes theirs"),
    ],
)
def test_it_says_whether_waiting_will_help(pilot, adr, cost, advice):
    pilot("budgeted-ucb", [0] * 6)
    assert advice in pilot("adr", adr, cost)["verdict"][2]


def test_it_warns_of_a_busy_channel_and_of_unknown_powers(pilot):
    report = pilot("adr", [0, 1], None, notes.signed("Held out.", "the tag a=b", 0.2, is_busy=True))
    assert list(report["cautions"]) == ["busy_channel", "unknown_power"]
    assert "affect each other" in "".join(verdict.lines(report))


@pytest.mark.parametrize("holdout", [None, 0.2, 1e-05])
@pytest.mark.parametrize("profile", ["Meters, v1.0.3.", "x" * 300, "Selected by me"])
def test_a_note_fits_and_names_its_controller(profile, holdout):
    options = Options(profiles=[profile], tenant_ids=["52f14cd4-c6f1"])
    selection = options.selection({}, profile)
    note = notes.signed("At SF9 (DR3/1x2). " + "Long. " * 50, selection, holdout, is_busy=True)
    assert len(note) == 256
    assert notes.recall(note) == (*options.selections, holdout, (3, 1, 2))


@pytest.mark.parametrize(
    ("tags", "phrase"),
    [
        ({"budgeted_ucb_target": "0.9"}, "Did you mean budgeted_ucb_target_delivery?"),
        ({"Budgeted-UCB": "on"}, "Did you mean budgeted_ucb?"),
        ({"budgeted_ucb": "true"}, "Give on or off."),
        ({"budgeted_ucb": "Off", "budgeted_ucb_cap_mj": "3", "site": "north"}, None),
    ],
)
def test_a_tag_that_has_no_effect_is_named(tags, phrase):
    said = list(misspellings(tags, Options(tags=[("budgeted_ucb", "on")])))
    assert [phrase in sentence for sentence in said] == [True] * bool(phrase)
