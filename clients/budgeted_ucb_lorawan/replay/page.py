"""A summary as one page that needs no other file and runs no script."""

import re
from collections.abc import Iterable
from html import escape
from operator import itemgetter

from matplotlib.figure import Figure

from budgeted_ucb_lorawan.network import chart
from budgeted_ucb_lorawan.replay import wording
from budgeted_ucb_lorawan.replay.summary import Summary

TITLE = "Would Budgeted UCB help this network?"
HEAD = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{TITLE}</title>
<style>
html {{ font: 16px/1.5 system-ui, sans-serif; }}
body {{ max-width: 50rem; margin: 2rem auto; padding: 0 1rem; }}
h1 {{ font-size: 1.6rem; line-height: 1.2; }}
h2 {{ font-size: 1.15rem; margin: 2rem 0 0.5rem; }}
p, li, code, td:first-child {{ overflow-wrap: anywhere; }}
.verdict {{ background: #eef5fa; border-left: 4px solid #0072b2; padding: 0.75rem 1rem; }}
.verdict code {{ display: block; margin-top: 0.5rem; font-weight: bold; }}
svg {{ width: 100%; height: auto; }}
.table {{ overflow-x: auto; }}
table {{ border-collapse: collapse; width: 100%; font-size: 0.85rem; }}
th, td {{ padding: 0.3rem 0.5rem; border-bottom: 1px solid #ddd; text-align: right; }}
td {{ white-space: nowrap; }}
th:first-child, td:first-child {{ text-align: left; white-space: normal; min-width: 9rem; }}
</style>
<h1>{TITLE}</h1>
"""


def page(summary: Summary) -> str:
    sentences, command = wording.verdict_and_command(summary)
    parts = [
        HEAD,
        f'<p class="verdict">{escape(sentences)}<code>{escape(command)}</code></p>',
        f"<p>{escape(' '.join(wording.consequences(summary)))}</p>",
        "<h2>Delivery against energy</h2><p>Higher and further left is better.</p>",
        chart.as_svg(figure(summary)),
        *map(_table, wording.notable_devices(summary)),
        _list("The devices that no setting helped", wording.not_helped(summary, most=None)),
        _table(wording.fleet_table(summary)),
        _list("What was read", summary["read"]),
        _list("What is assumed, beyond the measured fading", summary["assumptions"]),
        _table(wording.device_table("Every device", summary["each_device"])),
    ]
    return "\n".join(parts) + "\n</html>\n"


def figure(summary: Summary) -> Figure:
    rivals: dict[str, dict[float, chart.Point]] = {}
    ours, point = {}, itemgetter("energy_mj", "delivery")
    for each in (*summary["contenders"], *summary["rivals"]):
        if (margin_db := each["adr_margin_db"]) is None:
            ours[re.sub("--energy-|--|-delivery", "", each["name"])] = point(each)
        else:
            rivals.setdefault(each["rule"] or summary["adr_rule"], {})[margin_db] = point(each)
    ringed = [point(summary[key]) for key in ("present_adr", "ours")]
    return chart.draw(rivals, ours, ringed, "Rings mark your present ADR and our advised setting.")


def _table(table: wording.Table) -> str:
    rows = "\n".join([_row("th", table.headers), *(_row("td", row) for row in table.rows)])
    return f'<h2>{escape(table.title)}</h2>\n<div class="table"><table>\n{rows}\n</table></div>'


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _list(title: str, items: Iterable[str]) -> str:
    listed = "".join(f"<li>{escape(item)}</li>\n" for item in items)
    return f"<h2>{escape(title)}</h2>\n<ul>\n{listed}</ul>" if listed else ""
