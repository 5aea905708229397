"""The decision log as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Mapping

from budgeted_ucb.service.decisions.replies import LogEntry

COLUMNS = tuple(LogEntry.__annotations__)
HEADER = ",".join(COLUMNS) + "\r\n"

# A spreadsheet set to another delimiter starts a cell after each of those, quoted or not.
_FORMULA_START = re.compile(r"""^(?=[\t\r\n])|(?:^|(?<=[,;\t\r\n]))(?=[\s"]*[-+=@－＋＝＠])""")


def rows(entries: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(entry[name]) for name in COLUMNS] for entry in entries)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    return _FORMULA_START.sub("'", value) if isinstance(value, str) else value
