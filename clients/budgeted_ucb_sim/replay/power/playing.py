"""Plays the chosen stretches side by side, a wave at a time, and keeps only their totals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from budgeted_ucb_client import Client, DeviceSettings
from budgeted_ucb_io import terminal
from budgeted_ucb_lorawan.replay.logs.links import Frames
from budgeted_ucb_lorawan.replay.logs.sampling import Wave
from budgeted_ucb_lorawan.replay.options import VOLTS
from budgeted_ucb_sim.playing.uplinks import REFERENCES, Contest
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink.judging import heard_margins
from budgeted_ucb_sim.world.uplink.radio import Transmitter, UplinkRadio


@dataclass(frozen=True)
class Setting:
    transmitter: Transmitter
    logged_dbm: float
    policies: Sequence[str]
    adr_margins_db: Sequence[float] | None

    @property
    def headroom_db(self) -> float:
        return self.transmitter.levels[-1] - self.logged_dbm


class LoggedRadio(UplinkRadio):
    """Each frame keeps its logged rate, and so its floor and airtime."""

    def __init__(
        self, sender: Transmitter, run: Floats, settings: DeviceSettings, frames: Frames
    ) -> None:
        super().__init__(sender, run, settings)
        self.frames = frames
        self._highest_margins_db = (frames.snr_ceilings_db - frames.floors_db).tolist()

    def reported(self, margin_db: float) -> float:
        return float(min(margin_db, self._highest_margins_db[len(self.arms) - 1]))


def totals(radio: UplinkRadio) -> Floats:
    """Frames sent, frames delivered, millijoules and downlinks."""
    assert isinstance(radio, LoggedRadio)
    currents_ma = np.array(radio.transmitter.costs)[radio.arms]
    energy_mj = VOLTS * currents_ma @ radio.frames.airtimes_s
    delivered = np.count_nonzero(~np.isnan(heard_margins(radio)))
    return np.array([len(radio.arms), delivered, energy_mj, radio.commands])


def caption(radio: UplinkRadio) -> str:
    sent, delivered, energy_mj, _ = totals(radio)
    return f"{delivered / sent:.1%} delivered, {energy_mj / sent:.3g} mJ an uplink"


class _LoggedContest(Contest):
    def __init__(self, wave: Mapping[str, list[Frames]], setting: Setting) -> None:
        sender, self._wave = setting.transmitter, wave
        runs = {
            name: [sender.shifted(each.margins_db + setting.headroom_db) for each in stretches]
            for name, stretches in wave.items()
        }
        super().__init__(runs, setting.policies, setting.adr_margins_db, sender)

    def radio(self, link: str, run: int, settings: DeviceSettings) -> LoggedRadio:
        return LoggedRadio(self.transmitter, self.runs[link][run], settings, self._wave[link][run])


@dataclass
class Outcome:
    totals: dict[str, dict[str, Floats]] = field(default_factory=dict)
    """By device and then by policy."""
    shown: dict[str, dict[str, list[UplinkRadio]]] = field(default_factory=dict)
    """The first run of a few devices, for a plot."""


def play(
    client: Client, waves: Iterator[Wave], frames: int, setting: Setting, shown: int
) -> Outcome:
    """`frames` is how many the waves hold."""
    outcome = Outcome()
    served = set(setting.policies) - set(REFERENCES)
    with terminal.progress_bar(frames * len(served)) as advance:
        for wave in waves:
            for name, table in _LoggedContest(wave, setting).play(client, advance).items():
                sums = outcome.totals.setdefault(name, {})
                for policy, radios in table.items():
                    sums[policy] = sum(map(totals, radios), sums.get(policy, np.zeros(4)))
                if len(outcome.shown) < shown:
                    outcome.shown.setdefault(name, {key: runs[:1] for key, runs in table.items()})
    return outcome
