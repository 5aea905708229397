"""Draws level and margin over time, for one run of each link."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from budgeted_ucb_sim.world.uplink.judging import heard_margins, judge
from budgeted_ucb_sim.world.uplink.radio import UplinkRadio

MOST_LINKS = 6
PANEL_INCHES = (6.2, 1.9)
LEVEL, MARGIN, LOST = "#0072b2", "#999999", "#d55e00"
# Losses have a lane of their own, this far under the floor and the lowest level.
LOST_BELOW_DB = 3


def draw(
    played: Mapping[str, Mapping[str, Sequence[UplinkRadio]]],
    offsets_db: Mapping[str, Sequence[float]] | None,
    path: Path,
    caption: Callable[[UplinkRadio], str] | None = None,
) -> None:
    """A column for each link, showing its first stretch at its middle offset, if any."""
    links = list(played)[:MOST_LINKS]
    rows, (width, height) = len(played[links[0]]), PANEL_INCHES
    figure = Figure(figsize=(width * len(links), height * rows + 1), layout="constrained")
    grid = figure.subplots(rows, len(links), sharex="col", sharey="col", squeeze=False)
    for link, column in zip(links, grid.T, strict=True):
        run = len(offsets_db[link]) // 2 if offsets_db else 0
        name = f"{link}, offset {offsets_db[link][run]:g} dB" if offsets_db else link
        for axes, (policy, radios) in zip(column, played[link].items(), strict=True):
            _panel(axes, radios[run])
            heading = f"{name}\n" if axes is column[0] else ""
            title = f"{heading}{policy}: {(caption or _outcome)(radios[run])}"
            axes.set_title(title, loc="left", fontsize="medium", parse_math=False)
        column[-1].set_xlabel("Packet")
    figure.supylabel("Level (dBm) and margin (dB)", fontsize="medium")
    key = grid[0, 0].get_legend_handles_labels()
    figure.legend(*key, loc="outside upper center", ncols=3, markerscale=2.5)
    figure.savefig(path, dpi=110)


def _outcome(radio: UplinkRadio) -> str:
    result = judge(radio)
    return f"{result.delivery:.1%} delivered, energy {result.cost:.3g}, score {result.score:+z.1f}"


def _panel(axes: Axes, radio: UplinkRadio) -> None:
    margins_db, levels = heard_margins(radio), np.array(radio.transmitter.levels)[radio.arms]
    lost = np.flatnonzero(np.isnan(margins_db))
    lane_db = min(0, radio.transmitter.levels[0]) - LOST_BELOW_DB
    axes.axhline(0, color=MARGIN, linewidth=0.5)
    axes.plot(margins_db, ".", color=MARGIN, markersize=2, label="margin, as modelled")
    axes.plot(lost, np.full(len(lost), lane_db), "|", color=LOST, markersize=5, label="lost")
    axes.plot(levels, drawstyle="steps-post", color=LEVEL, label="level")
    axes.spines[["top", "right"]].set_visible(False)
