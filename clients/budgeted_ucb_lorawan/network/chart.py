"""Delivery against energy, for each rival at each margin and for each of our settings."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Point = tuple[float, float]
"""The energy in mJ, and the delivery."""

DPI = 130
# Labels that are nearer than this share of the axes would overlap.
LABEL_SIZE = 0.09, 0.04
OUR_MARKERS = "*^DvPX"


def draw(
    rivals: Mapping[str, Mapping[float, Point]],
    ours: Mapping[str, Point],
    ringed: Sequence[Point],
    title: str,
) -> Figure:
    """`rivals` are by rule and margin. The title says what the rings mean."""
    figure = Figure(figsize=(7.2, 4.6), dpi=DPI, layout="constrained")
    axes = figure.subplots()
    lines = [
        axes.plot(*_columns(own.values()), "s-", markersize=3.5, linewidth=1, label=rule)[0]
        for rule, own in rivals.items()
    ]
    for (name, point), marker in zip(ours.items(), cycle(OUR_MARKERS)):
        axes.plot(*point, f"k{marker}", markersize=8, label=f"Budgeted UCB, {name}")
    axes.plot(*_columns(ringed), "ko", fillstyle="none", markersize=15)
    axes.set_title(title, loc="left", fontsize="medium")
    axes.set(xscale="log", xlabel="Energy to send an uplink, mJ", ylabel="Uplinks delivered")
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.xaxis.set_major_formatter("{x:.3g}")
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.margins(x=0.15, y=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    for end, side in ((min, -1), (max, 1)):
        ends = zip(lines, rivals.values(), map(end, rivals.values()), strict=True)
        _label(axes, [(f"{db:g} dB", own[db], line.get_color()) for line, own, db in ends], side)
    return figure


def as_svg(figure: Figure) -> str:
    """An element for a page, which names no address."""
    text = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(text, format="svg")
    svg = text.getvalue()
    return re.sub(
        r'<metadata>.*?</metadata>| xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :], flags=re.S
    )


def _columns(points: Iterable[Point]) -> list[tuple[float, ...]]:
    return list(zip(*points, strict=True))


def _label(axes: Axes, labels: Iterable[tuple[str, Point, Any]], side: int) -> None:
    """`side` is -1 for the left of each point, or 1. A label that would overlap is left out."""
    axes.autoscale_view()
    to_share, align = axes.transScale + axes.transLimits, "right" if side < 0 else "left"
    taken: list[Any] = []
    for text, point, colour in labels:
        place = to_share.transform(point)
        if all((abs(place - other) > LABEL_SIZE).any() for other in taken):
            taken.append(place)
            style: dict[str, Any] = {"color": colour, "ha": align, "size": "small"}
            axes.annotate(text, point, (9 * side, -3), textcoords="offset points", **style)
