"""Delivery against energy, for ADR at each margin and for each of our settings."""

import io
import re
from pathlib import Path
from typing import Any

from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from budgeted_ucb_sim.replay.network.whole.summary import Summary

OURS, ADR = "#0072b2", "#d55e00"
RING_LABEL = "Present, and advised"
# Labels that are nearer than this share of the axes would overlap.
LABEL_WIDTH, LABEL_HEIGHT = 0.09, 0.05


def save(summary: Summary, path: Path, ring_label: str = RING_LABEL) -> None:
    _figure(summary, ring_label).savefig(path, dpi=130)


def as_svg(summary: Summary) -> str:
    """An element for a page, which names no address."""
    text = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        _figure(summary, RING_LABEL).savefig(text, format="svg")
    svg = text.getvalue()
    return re.sub(
        r'<metadata>.*?</metadata>| xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :], flags=re.S
    )


def _figure(summary: Summary, ring_label: str) -> Figure:
    figure = Figure(figsize=(7.2, 4.2), layout="constrained")
    axes = figure.subplots()
    adr = [each for each in summary["contenders"] if each["adr_margin_db"] is not None]
    ours = sorted((x for x in summary["contenders"] if x not in adr), key=lambda x: x["energy_mj"])
    axes.plot(
        *_columns(adr), "s-", color=ADR, markersize=4, label=f"{summary['adr_rule']}, by margin"
    )
    axes.plot(*_columns(ours), "o", color=OURS, markersize=7, label="Budgeted UCB, by setting")
    ringed = _columns([summary["present_adr"], summary["ours"]])
    axes.plot(*ringed, "o", color="black", fillstyle="none", markersize=13, label=ring_label)
    energies = [each["energy_mj"] for each in summary["contenders"]]
    if max(energies) > 3 * min(energies):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 3, 5, 7)))
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.margins(x=0.16, y=0.12)
    axes.set(xlabel="Energy to send an uplink, mJ", ylabel="Uplinks delivered")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    _label(axes, [summary["ours"], *ours], OURS, (-9, 5), "right")
    _label(axes, [summary["present_adr"], *adr], ADR, (8, -11), "left")
    return figure


def _columns(contenders: list[dict[str, Any]]) -> tuple[list[float], list[float]]:
    return [each["energy_mj"] for each in contenders], [each["delivery"] for each in contenders]


def _label(
    axes: Axes, contenders: list[dict[str, Any]], colour: str, offset: tuple[int, int], side: str
) -> None:
    """A point that is too near an earlier one goes without."""
    axes.autoscale_view()
    to_share, taken = axes.transScale + axes.transLimits, list[tuple[float, float]]()
    for each in contenders:
        point = each["energy_mj"], each["delivery"]
        x, y = to_share.transform(point)
        if all(abs(x - a) > LABEL_WIDTH or abs(y - b) > LABEL_HEIGHT for a, b in taken):
            taken.append((x, y))
            text = re.sub(r"^(--energy-|--|ADR, margin )|-delivery", "", each["name"])
            style = {"color": colour, "fontsize": "small", "ha": side}
            axes.annotate(text, point, offset, textcoords="offset points", **style)  # type: ignore[arg-type]
