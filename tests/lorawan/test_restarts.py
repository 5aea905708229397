"""The core forgets all that is not in a device's variable, at any moment, on a whole network."""

import pytest

from budgeted_ucb.cli.shared.learners import Learners
from budgeted_ucb_lorawan.chirpstack.variables import CHOICE, decode_choice, encode_choice
from budgeted_ucb_lorawan.control import core
from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.network.controlled import Controlled
from budgeted_ucb_lorawan.network.generating import KINDS, generate
from budgeted_ucb_lorawan.network.playing import play

RESTART_AT = 150


class Restarted(Controlled):
    def answer(self, session, heard, request):
        record, frames = self.records.get(session.device), session.device.frames
        # A frame that is lost across a restart is not learned, which may put off a change.
        if len(frames) == RESTART_AT and frames[-2].delivered:
            self._decide()
            record.known, record.registered = core.Known(), None
            record.choice = decode_choice({CHOICE: encode_choice(record.choice, [])})
        return super().answer(session, heard, request)


@pytest.mark.slow
@pytest.mark.parametrize("max_dr", [5, 3])
@pytest.mark.parametrize("goal", [Goal(), Goal(0.95)], ids=["price", "target"])
def test_a_restart_changes_no_setting(goal, max_dr):
    """Each device has the air to itself, so that its twin meets the same luck."""
    network = generate(KINDS["light"], 9200, devices=60, frames=RESTART_AT + 8)
    network = network._replace(channels=None, max_dr=max_dr)
    restarted, undisturbed = (
        [[x.setting for x in device.frames[RESTART_AT:]] for device in devices]
        for devices in (
            play(network, kind(Learners(), goal, shared=False)) for kind in (Restarted, Controlled)
        )
    )
    assert [n for n in range(60) if restarted[n] != undisturbed[n]] == []
