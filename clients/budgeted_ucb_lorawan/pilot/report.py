"""A pilot file's figures in words. Each device counts once, however many frames it sent."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from budgeted_ucb_lorawan.pilot.intervals import Estimate, difference, mean_of
from budgeted_ucb_lorawan.pilot.record import DeviceCounts

FEWEST_DEVICES, FEWEST_FRAMES = 10, 20
INTERVALS_UNTIL_SILENT = 10

Devices = Sequence[DeviceCounts]


class Figure(NamedTuple):
    heading: str
    name: str
    unit: str
    decimals: int
    amount: Callable[[DeviceCounts], float]
    frames: Callable[[DeviceCounts], int]

    def values(self, devices: Devices) -> list[float]:
        return [self.amount(x) / self.frames(x) for x in devices if self.frames(x)]

    def can_tell(self, devices: Devices) -> bool:
        return sum(self.frames(x) >= FEWEST_FRAMES for x in devices) >= FEWEST_DEVICES

    def text(self, estimate: Estimate, sign: str = "") -> str:
        return f"{estimate.mean:{sign}.{self.decimals}f} ± {estimate.half_width:.{self.decimals}f}"


FIGURES = (
    Figure("Delivered, %", "Delivery", "points", 1, lambda x: 100 * x.heard, lambda x: x.frames),
    Figure(
        "mJ a frame", "Energy", "mJ a frame", 2, lambda x: x.energy_mj, lambda x: x.metered_frames
    ),
    Figure(
        "Downlinks in 100 frames",
        "The rate of downlinks",
        "in 100 frames",
        1,
        lambda x: 100 * x.downlinks,
        lambda x: x.frames,
    ),
)


def report(devices: Devices) -> list[str]:
    ours = [device for device in devices if not device.is_held_out]
    adr = [device for device in devices if device.is_held_out]
    latest_ns = max((device.heard_at_ns for device in devices), default=0)
    counts: dict[str, Callable[[DeviceCounts], int]] = {
        "Devices": lambda _: 1,
        "  of unknown power": lambda x: not x.metered_frames,
        "  now silent": lambda x: _is_silent(x, latest_ns),
        "Uplinks heard": lambda x: x.heard,
        "Uplinks lost": lambda x: x.lost,
        "Downlinks": lambda x: x.downlinks,
    }
    rows = [
        ("", "Budgeted UCB", "ADR", "Difference"),
        *(
            (name, *(f"{sum(map(of, x)):,}" for x in (ours, adr)), "")
            for name, of in counts.items()
        ),
        *(_row(figure, ours, adr) for figure in FIGURES),
    ]
    return [
        *_verdicts(ours, adr),
        "",
        *(f"{name:24}{a:>16}{b:>16}{c:>16}".rstrip() for name, a, b, c in rows),
        "",
        "The last three rows are means over devices, with 95% intervals. Energy is modelled, and",
        "leaves out frames of unknown power. A silent device's latest losses are not counted yet.",
    ]


def _verdicts(ours: Devices, adr: Devices) -> Iterator[str]:
    for figure in FIGURES:
        if not (figure.can_tell(ours) and figure.can_tell(adr)):
            yield (
                f"{figure.name}: too little data to tell. Each set needs {FEWEST_DEVICES} devices "
                f"with {FEWEST_FRAMES} measured frames."
            )
            continue
        gap = difference(figure.values(ours), figure.values(adr))
        if gap.is_told_from_zero:
            side, size = "higher" if gap.mean > 0 else "lower", gap._replace(mean=abs(gap.mean))
            yield f"{figure.name} is {side} than under ADR, by {figure.text(size)} {figure.unit}."
        else:
            yield (
                f"{figure.name}: too little data to tell it from ADR's. "
                f"The difference is {figure.text(gap, '+')} {figure.unit}."
            )


def _row(figure: Figure, ours: Devices, adr: Devices) -> tuple[str, str, str, str]:
    def cell(devices: Devices) -> str:
        values = figure.values(devices)
        if figure.can_tell(devices):
            return figure.text(mean_of(values))
        return f"{sum(values) / len(values):.{figure.decimals}f}" if values else "-"

    can_tell = figure.can_tell(ours) and figure.can_tell(adr)
    gap = figure.text(difference(figure.values(ours), figure.values(adr)), "+") if can_tell else ""
    return figure.heading, cell(ours), cell(adr), gap


def _is_silent(device: DeviceCounts, now_ns: int) -> bool:
    silent_s = (now_ns - device.heard_at_ns) / 1e9
    return device.interval_s is not None and silent_s > INTERVALS_UNTIL_SILENT * device.interval_s
