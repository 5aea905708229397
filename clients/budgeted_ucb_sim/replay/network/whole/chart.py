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
LABEL_SIZE = 0.11, 0.05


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
    if rivals := summary.get("rivals"):
        axes.plot(*_columns(rivals), ".", color="grey", zorder=1, label="Other rules")
    axes.plot(*_columns(ours), "o", color=OURS, markersize=7, label="Budgeted UCB, by setting")
    ringed = _columns([summary["present_adr"], summary["ours"]])
    axes.plot(*ringed, "o", color="black", fillstyle="none", markersize=13, label=ring_label)
    energies = [each["energy_mj"] for each in (*summary["contenders"], *(rivals or ()))]
    if max(energies) > 3 * min(energies):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7)))
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.margins(x=0.21, y=0.12)
    axes.set(xlabel="Energy to send an uplink, mJ", ylabel="Uplinks delivered")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    _label(axes, [summary["ours"], *ours], OURS, [(-9, 5), (9, -11), (9, 5)])
    _label(axes, [summary["present_adr"], *adr], ADR, [(8, -11)])
    return figure


def _columns(contenders: list[dict[str, Any]]) -> tuple[list[float], list[float]]:
    return [each["energy_mj"] for each in contenders], [each["delivery"] for each in contenders]


def _label(
    axes: Axes, contenders: list[dict[str, Any]], colour: str, offsets: list[tuple[int, int]]
) -> None:
    """Each takes the first of the offsets that no point near it has taken, or goes without."""
    axes.autoscale_view()
    to_share = axes.transScale + axes.transLimits
    taken: dict[tuple[int, int], list[Any]] = {offset: [] for offset in offsets}
    for name, each in {each["name"]: each for each in contenders}.items():
        point = each["energy_mj"], each["delivery"]
        place = to_share.transform(point)
        free = (x for x in offsets if all((abs(place - y) > LABEL_SIZE).any() for y in taken[x]))
        if offset := next(free, None):
            taken[offset].append(place)
            text = re.sub(r"^(--energy-|--|ADR, margin )|-delivery", "", name)
            style: dict[str, Any] = {"color": colour, "ha": "right" if offset[0] < 0 else "left"}
            axes.annotate(text, point, offset, textcoords="offset points", size="small", **style)
