"""A summary's sentences and rows, which the terminal and the page share."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from budgeted_ucb_lorawan.replay.summary import Summary
from budgeted_ucb_lorawan.replay.verdict import millijoules

MOST_NOT_HELPED = 5


class Table(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[str]]


def verdict_and_command(summary: Summary) -> tuple[str, str]:
    """The command that ends the verdict is shown on a line of its own, so that it can be copied."""
    sentences, lead_in, command = summary["verdict"].rpartition(" run: ")
    return sentences + lead_in, command


def consequences(summary: Summary) -> Iterator[str]:
    ours, present = (summary[key]["battery_months"] for key in ("ours", "baseline"))
    if ours is not None:
        yield f"The median device's battery would last {ours:,.1f} months, against {present:,.1f}."
    if readings := summary["readings_gained_a_month"]:
        yield (
            f"In a month, the fleet would {'gain' if readings >= 0 else 'lose'} about "
            f"{float(f'{abs(readings):.2g}'):,.0f} readings."
        )


def notable_devices(summary: Summary) -> Iterator[Table]:
    by_id = {device["id"]: device for device in summary["each_device"]}
    for title, key in (("gain most", "gain_most"), ("lose most", "lose_most")):
        if summary[key]:
            yield device_table(f"The devices that {title}", [by_id[x] for x in summary[key]])


def not_helped(summary: Summary, most: int | None = MOST_NOT_HELPED) -> Iterator[str]:
    by_id = {device["id"]: device for device in summary["each_device"]}
    for device in map(by_id.__getitem__, summary["not_helped"][:most]):
        delivery = device["uplinks"] / (device["uplinks"] + device["lost"])
        yield (
            f"{device['name']} delivered {delivery:.0%} at SF{device['usual_sf']}, with a median "
            f"margin of {device['median_margin_db']:g} dB. {device['advice']}"
        )
    if most and (more := len(summary["not_helped"]) - most) > 0:
        yield f"There are {more:,} more, which --report and --json list."


def device_table(title: str, devices: list[dict[str, Any]]) -> Table:
    has_battery = any(x["ours"] and x["ours"]["battery_months"] is not None for x in devices)
    headers = ["Device", "Uplinks", "Delivered, now → ours", "mJ", *["Months"] * has_battery]
    rows = []
    for device in devices:
        changes = ["not played", "", ""]
        if device["ours"]:
            before, after = (_cells(device[key]) for key in ("baseline", "ours"))
            changes = [f"{before[at]} → {after[at]}" for at in (0, 1, 3)]
        rows.append([device["name"], f"{device['uplinks']:,}", *changes][: len(headers)])
    return Table(title, headers, rows)


def fleet_table(summary: Summary) -> Table:
    has_battery = summary["ours"]["battery_months"] is not None
    headers = ["Rule", "Delivered", "mJ an uplink", "Downlinks in 100", *["Months"] * has_battery]
    marks = {summary["present_adr"]["name"]: " (present)", summary["ours"]["name"]: " (advised)"}
    rows = [
        [each["name"] + marks.get(each["name"], ""), *_cells(each)][: len(headers)]
        for each in {
            x["name"]: x for x in (*summary["contenders"], summary["best_rival"]) if x
        }.values()
    ]
    return Table("The fleet under each rule", headers, rows)


def _cells(figures: dict[str, Any]) -> list[str]:
    months = figures["battery_months"]
    return [
        f"{figures['delivery']:.1%}",
        millijoules(figures["energy_mj"]),
        f"{figures['downlinks_in_100']:.1f}",
        "?" if months is None else f"{months:,.1f}",
    ]
