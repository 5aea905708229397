"""Reads whole columns of numbers from a table."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables import numbers
from budgeted_ucb_io.tables.columns import Column
from budgeted_ucb_io.tables.numbers import Floats
from budgeted_ucb_io.tables.table import Table
from budgeted_ucb_io.tables.text_files import Advance, TextFile, opened

BATCH_ROWS = 500
LONGEST_CELL = 500


class Sheet:
    """Reads the file once, keeping the `required` columns, and the `optional` ones that it has.

    With `keeps_gaps`, a row of empty cells counts, if only one column is kept.
    """

    def __init__(
        self,
        path: Path | TextFile,
        required: Sequence[str],
        advice: str,
        optional: Sequence[str] = (),
        advance: Advance | None = None,
        *,
        keeps_gaps: bool = False,
    ) -> None:
        table = Table(opened(path), required, advice, optional, advance)
        self.path, self.layout = table.path, table.layout
        self.lines = array("q")
        """The line that each row starts on."""
        self._columns = {name: Column(self.path, name, self.lines) for name in table.places}
        body = self._kept(table, keeps_gaps and len(table.places) == 1)
        while batch := list(islice(body, BATCH_ROWS)):
            for column, cells in zip(self._columns.values(), zip(*batch, strict=True), strict=True):
                column.extend(list(cells))
        if not self.lines:
            raise InputError(f"{self.path} has no rows under its header.")

    def has(self, column: str) -> bool:
        return column in self._columns

    def read(self, columns: Sequence[str], decimal: str | None) -> list[Floats]:
        """Each column's values. An empty cell is NaN."""
        chosen = {name: self._columns[name] for name in columns}
        marked = chain.from_iterable(column.marked_cells() for column in chosen.values())
        mark = decimal or numbers.decimal_mark(marked, self.layout.delimiter)
        values = {name: column.values(mark) for name, column in chosen.items()}
        return [values[name] for name in columns]

    def texts(self, column: str) -> Iterator[str]:
        return self._columns[column].texts()

    def _kept(self, table: Table, keeps_gaps: bool) -> Iterator[list[str]]:
        places = list(table.places.values())
        for line, cells in table.rows(keeps_gaps=keeps_gaps):
            kept = [cells[place] for place in places]
            if max(map(len, kept)) > LONGEST_CELL:
                where = f"{self.path}, line {line}"
                raise InputError(f"{where}: a value has over {LONGEST_CELL} characters.")
            self.lines.append(line)
            yield kept
