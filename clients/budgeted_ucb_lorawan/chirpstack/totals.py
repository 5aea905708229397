"""What each device's uplinks cost as sent and as chosen, for the summary when the command ends."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from budgeted_ucb_lorawan.control.core import Step, as_learned
from budgeted_ucb_lorawan.radio.ladder import Setting


@dataclass(slots=True)
class Totals:
    heard: int = 0
    lost: int = 0
    changes: int = 0
    metered_frames: int = 0
    """Those whose power is known. The energies cover only them."""
    used_mj: float = 0.0
    chosen_mj: float = 0.0

    def add(self, made: Step, chosen: Setting, is_change: bool) -> None:
        """Lost frames are taken to cost what the next one that was heard did."""
        track, ladder = made.track, made.registration.ladder
        self.heard += 1
        self.lost += track.lost
        self.changes += is_change
        if track.is_power_known:
            frames, size = 1 + track.lost, track.uplink.payload_bytes
            self.metered_frames += frames
            self.used_mj += frames * ladder.energy_mj(as_learned(track.used, track.uplink), size)
            self.chosen_mj += frames * ladder.energy_mj(as_learned(chosen, track.uplink), size)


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
