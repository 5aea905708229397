"""What a device's uplinks cost, measured in one way for a dry run and for both sets of a pilot."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from budgeted_ucb_lorawan.control.commands import Findings
from budgeted_ucb_lorawan.control.tracks import Track
from budgeted_ucb_lorawan.pilot.record import Measurement
from budgeted_ucb_lorawan.radio.ladder import Ladder


class Meter:
    """Lost frames are taken to cost what the next one that was heard did."""

    def __init__(self) -> None:
        self._repeats_mj = 0.0

    def measure(self, track: Track, findings: Findings | None, ladder: Ladder) -> Measurement:
        downlinks = findings.downlinks if findings else 0
        # A device stops repeating a frame when it is answered, which we see one uplink later.
        unsent_mj = self._repeats_mj if downlinks else 0.0
        if not track.is_power_known:
            self._repeats_mj = 0.0
            return Measurement(track.lost, downlinks, None)
        frame_mj = ladder.energy_mj(track.used, track.uplink.payload_bytes)
        self._repeats_mj = frame_mj * (1 - 1 / track.used.transmissions)
        return Measurement(track.lost, downlinks, (1 + track.lost) * frame_mj - unsent_mj)


@dataclass(slots=True)
class Totals:
    heard: int = 0
    lost: int = 0
    changes: int = 0
    metered_frames: int = 0
    """Those whose power is known. The energies cover only them."""
    used_mj: float = 0.0
    chosen_mj: float = 0.0

    def add(self, measured: Measurement, chosen_mj: float, is_change: bool) -> None:
        self.heard += 1
        self.lost += measured.lost
        self.changes += is_change
        if measured.energy_mj is not None:
            self.metered_frames += 1 + measured.lost
            self.used_mj += measured.energy_mj
            self.chosen_mj += (1 + measured.lost) * chosen_mj


def summary(totals: Mapping[str, Totals]) -> Iterator[str]:
    for eui, own in sorted(totals.items()):
        counts = f"{eui}: {own.heard} heard, {own.lost} lost, {own.changes} changed"
        if not (frames := own.metered_frames):
            yield f"{counts}; its power is unknown, so its energy is left out"
            continue
        unknown = own.heard + own.lost - frames
        yield (
            f"{counts}; {own.used_mj / frames:.2f} mJ an uplink as sent, "
            f"{own.chosen_mj / frames:.2f} as chosen"
            + (f", leaving out {unknown} of unknown power" if unknown else "")
        )
