"""Says why a sheet's first rows do not have the columns that were asked for."""

from collections.abc import Mapping, Sequence
from statistics import mode

from budgeted_ucb_io.tables.layout import Layout, is_numbered
from budgeted_ucb_io.tables.rows import SPACES, Row


def what_is_lacking(openings: Mapping[str, list[Row]], required: Sequence[str], advice: str) -> str:
    opening = [row for each, rows in openings.items() if each != SPACES for row in rows]
    if all(len(cells) == 1 for _, cells in opening):
        opening += openings[SPACES]
    if not opening:
        return "is empty, or starts with thousands of blank lines."
    # The likeliest header is the first row of the usual width with the most words.
    usual = mode([len(cells) for _, cells in opening if len(cells) > 1] or [1])
    line, cells = max(
        opening, key=lambda row: (len(row[1]) >= usual - 1, _words(row[1]), len(row[1]) > 1)
    )
    if any("\0" in cell for cell in cells):
        return "is not text. Save the file as CSV."
    found = ", ".join(" ".join(cell.split())[:40] for cell in cells[:30])
    header = Layout(",", line + 1, len(cells), cells)
    if missing := [column for column in required if not header.places(column)]:
        lack = f"column {'' if all(map(is_numbered, missing)) else 'named '}"
        return f"has no {lack}{' or '.join(missing)}; line {line} has {found}. {advice}"
    return f"has no row with numbers in {' and '.join(required)}; line {line} has {found}."


def _words(cells: list[str]) -> int:
    return sum(cell.strip()[:1].isalpha() for cell in cells)
