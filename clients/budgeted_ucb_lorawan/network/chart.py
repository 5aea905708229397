"""Delivery against energy, for each rival at each margin and for each of our settings."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Point = tuple[float, float]
"""The energy in mJ, and the delivery."""

DPI = 130
# Labels that are nearer than this share of the axes would overlap.
LABEL_SIZE = 0.09, 0.04
Offset = tuple[int, int]
LEFT, RIGHT, AROUND = [(-7, -3)], [(7, -3)], [(-9, 7), (9, -12), (9, 7)]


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
    axes.plot(*_columns(ours.values()), "k*", markersize=11, label="Budgeted UCB")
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
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    _label(axes, [(name, point, "black") for name, point in ours.items()], AROUND)
    for end, side in ((min, LEFT), (max, RIGHT)):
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


def _label(axes: Axes, labels: Iterable[tuple[str, Point, Any]], offsets: list[Offset]) -> None:
    """Each takes the first offset that no point near it has taken, or goes without."""
    axes.autoscale_view()
    to_share = axes.transScale + axes.transLimits
    taken: dict[Offset, list[Any]] = {offset: [] for offset in offsets}
    for text, point, colour in labels:
        place = to_share.transform(point)
        free = (x for x in taken if all((abs(place - y) > LABEL_SIZE).any() for y in taken[x]))
        if offset := next(free, None):
            taken[offset].append(place)
            style: dict[str, Any] = {"color": colour, "ha": "right" if offset[0] < 0 else "left"}
            axes.annotate(text, point, offset, textcoords="offset points", size="small", **style)
