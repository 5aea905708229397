"""The service's comparison of a pilot's two cohorts, in words and as JSON."""

from collections import Counter
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from budgeted_ucb_client import Client, Contrast
from budgeted_ucb_lorawan.pilot.split import ADR, OURS

# Both are as on the dashboard.
FEWEST_DEVICES, DAYS = 5, 7
# After this many, an interval comes mostly from how the devices differ, and not from chance.
ENOUGH_UPLINKS = 100
BUSY = "Its gateway is busy."
"""A device's note says this once uplinks fill the first share of the time, until the second."""
BUSY_SHARE, QUIET_SHARE = 0.05, 0.025


class Figure(NamedTuple):
    name: str
    heading: str
    unit: str
    scale: int
    decimals: int

    def text(self, value: float | None, sign: str = "") -> str:
        return "-" if value is None else f"{self.scale * value:{sign}.{self.decimals}f}"


FIGURES = {
    "delivery": Figure("Delivery", "Delivered, %", "points", 100, 1),
    "cost": Figure("Energy", "mJ a frame", "mJ a frame", 1, 2),
    "changes": Figure("The rate of changes", "Changes in 100 frames", "in 100 frames", 100, 1),
}
COUNTS = {"devices": "Devices", "unknown_power": "  of unknown power", "silent": "  now silent"}


def fetch(
    client: Client, group: str | None = None, since: str | None = None, until: str | None = None
) -> dict[str, Any]:
    today = datetime.now(UTC).date()
    if not (since or until):
        since = (today - timedelta(DAYS - 1)).isoformat()
    comparison = client.compare_cohorts(OURS, ADR, group=group, since=since, until=until)
    counts = {cohort: Counter[str]() for cohort in (OURS, ADR)}
    for cohort, own in counts.items():
        for device in client.list_devices(group=group, cohort=cohort):
            own["members"] += 1
            own["heard"] += device.heard or 0
            own["unknown_power"] += bool(device.heard) and device.mean_cost is None
            own["silent"] += device.attention == "silent"
            own["busy"] += BUSY in (device.note or "")
    names = "members", "heard", "unknown_power", "silent"
    totals = {name: {cohort: own[name] for cohort, own in counts.items()} for name in names}
    cautions = {
        "busy_channel": counts[OURS]["busy"] + counts[ADR]["busy"],
        "unknown_power": sum(totals["unknown_power"].values()),
        "silent_devices": sum(totals["silent"].values()),
    }
    sentences = [_sentence(x, getattr(comparison, x), comparison.devices, totals) for x in FIGURES]
    return {
        "date": today.isoformat(),
        "since": since,
        "until": until,
        "verdict": [_headline(comparison.delivery, comparison.cost), *sentences],
        "cautions": {x: _CAUTIONS[x].format(count) for x, count in cautions.items() if count},
        **asdict(comparison),
        **totals,
    }


_CAUTIONS = {
    "busy_channel": (
        "The channels of {:,} devices are so busy that the two sets affect each other. Our repeats "
        "may drown ADR's frames, so the true gain may be smaller than this."
    ),
    "unknown_power": (
        "The power of {:,} devices is unknown, so the energy leaves them out. They are mostly "
        "those that ADR has settled, so its energy may be lower than this."
    ),
    "silent_devices": "{:,} devices are silent, and their latest losses are not counted yet.",
}


def lines(report: dict[str, Any]) -> list[str]:
    period = "".join(f" {x} {report[x]}" for x in ("since", "until") if report[x])
    rows = [("", "Budgeted UCB", "ADR", "Difference")]
    rows += [(y, f"{report[x][OURS]:,}", f"{report[x][ADR]:,}", "") for x, y in COUNTS.items()]
    for name, figure in FIGURES.items():
        contrast = Contrast(**report[name])
        ours, adr = (figure.text(contrast.means[cohort]) for cohort in (OURS, ADR))
        rows.append((figure.heading, ours, adr, _gap(figure, contrast, "+")))
    return [
        *report["verdict"],
        *report["cautions"].values(),
        "",
        *(f"{name:24}{a:>16}{b:>16}{c:>16}".rstrip() for name, a, b, c in rows),
        "",
        f"Reported on {report['date']}, from the days{period}, in UTC.",
        "The last three rows are means over devices, with 95% intervals. Energy is modelled.",
    ]


def _side(contrast: Contrast) -> int:
    """1 if the figure is clearly higher in our set, and -1 if it is clearly lower."""
    return ((contrast.low or 0) > 0) - ((contrast.high or 0) < 0)


def _gap(figure: Figure, contrast: Contrast, sign: str = "") -> str:
    if contrast.difference is None or contrast.high is None:
        return ""
    size = figure.text(contrast.difference if sign else abs(contrast.difference), sign)
    return f"{size} ± {figure.text(contrast.high - contrast.difference)}"


def _headline(delivery: Contrast, cost: Contrast) -> str:
    if delivery.low is None:
        return "It is too early to say which is better."
    leads = {"delivery": _side(delivery), "energy": -_side(cost)}
    wins = [
        f"{name} is better on {' and '.join(won)}"
        for name, lead in (("Budgeted UCB", 1), ("ADR", -1))
        if (won := [figure for figure in leads if leads[figure] == lead])
    ]
    return f"{', but '.join(wins) or 'Neither is clearly better'}."


def _sentence(
    key: str, contrast: Contrast, reporting: dict[str, int], totals: dict[str, dict[str, int]]
) -> str:
    figure, members = FIGURES[key], totals["members"]
    if side := _side(contrast):
        word, gap = "higher" if side > 0 else "lower", _gap(figure, contrast)
        return f"{figure.name} is {word} than under ADR, by {gap} {figure.unit}."
    if contrast.low is not None:
        is_young = totals["heard"][ADR] < ENOUGH_UPLINKS * members[ADR]
        advice = "Waiting will help." if is_young else "More devices will help more than waiting."
        gap = f"{_gap(figure, contrast, '+')} {figure.unit}"
        return f"{figure.name} cannot be told from ADR's: the difference is {gap}. {advice}"
    needs = f"{figure.name}: too little data to tell. Each set needs {FEWEST_DEVICES} devices"
    if min(members.values()) < FEWEST_DEVICES:
        return (
            f"{needs}, and they have {members[OURS]} and {members[ADR]}. Once every selected "
            "device has sent an uplink, waiting will not help: select more, or raise --holdout."
        )
    if min(reporting.values()) < FEWEST_DEVICES:
        return f"{needs} that were heard in these days. Waiting, or a longer period, will help."
    return (
        f"{needs} of known power, which ChirpStack shows only at a join or a change of setting. "
        "Waiting will help only if ADR changes theirs, so have the held-out devices join again."
    )
