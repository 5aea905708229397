"""Devices that confirm every frame, against ChirpStack's ADR at 15 dB."""

import pytest

from budgeted_ucb.cli.shared.learners import Learners
from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.network.controlled import Controlled
from budgeted_ucb_lorawan.network.devices import Quirks
from budgeted_ucb_lorawan.network.generating import KINDS, generate
from budgeted_ucb_lorawan.network.playing import play
from budgeted_ucb_lorawan.network.scores import score
from budgeted_ucb_lorawan.network.server import Rival
from budgeted_ucb_lorawan.rivals import CHIRPSTACK

SEED, FIRST_JUDGED = 9100, 100


@pytest.mark.slow
@pytest.mark.parametrize("tries", [8, None], ids=["8 tries", "NbTrans tries"])
@pytest.mark.parametrize(("kind", "one_in"), [("light", 1), ("medium", 4), ("rayleigh", 4)])
def test_they_lose_no_more_for_no_more_energy(kind, one_in, tries):
    network, quirks = generate(KINDS[kind], SEED), Quirks(confirms=True, confirmed_tries=tries)
    plans = list(network.plans)
    plans[::one_in] = [plan._replace(quirks=quirks) for plan in plans[::one_in]]
    ours, adr = (
        score(play(network._replace(plans=plans), answerer)[::one_in], FIRST_JUDGED)
        for answerer in (Controlled(Learners(), Goal()), Rival(CHIRPSTACK, 15))
    )
    assert ours.delivery >= adr.delivery
    assert ours.energy_mj <= adr.energy_mj
