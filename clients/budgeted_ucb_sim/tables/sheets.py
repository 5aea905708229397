"""Reads columns of numbers from a table in a text file, however a person or a program saved it."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, repeat
from pathlib import Path

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.tables import numbers, rows
from budgeted_ucb_sim.tables.columns import Column
from budgeted_ucb_sim.tables.layout import holds_data
from budgeted_ucb_sim.tables.opening import Opening
from budgeted_ucb_sim.tables.rows import SPACES
from budgeted_ucb_sim.tables.text_files import TextFile, opened, read_lines
from budgeted_ucb_sim.world.links import Floats

OPENING_LINES = 2000
BATCH_ROWS = 500
SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)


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
        advance: Callable[[float], None] | None = None,
        *,
        keeps_gaps: bool = False,
    ) -> None:
        file = opened(path)
        self.path = path = file.path
        self.lines = array("q")
        """The line that each row starts on."""
        lines = read_lines(file, advance)
        first_lines = list(islice(lines, OPENING_LINES))
        opening = Opening(path, first_lines)
        self.layout = layout = opening.layout(required, advice)
        places = {name: self._place(name) for name in (*required, *optional) if layout.places(name)}
        self._columns = {name: Column(path, name, self.lines) for name in places}
        self._places = list(places.values())
        needed = [places[name] for name in required]
        self._banners = [
            cells
            for line, cells in opening.rows[layout.delimiter]
            if line < layout.first_line and not holds_data(cells, needed)
        ]
        lines = self._unbroken(chain(first_lines, lines))
        body = self._body(self._gaps_filled(lines) if keeps_gaps and len(places) == 1 else lines)
        while batch := list(islice(body, BATCH_ROWS)):
            for name, place in places.items():
                self._columns[name].extend([cells[place] for cells in batch])
        if not self.lines:
            raise SimulationError(f"{path} has no rows under its header.")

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

    def _gaps_filled(self, lines: Iterable[str]) -> Iterator[str]:
        """A blank line is a row only in a table of one column. Gaps at the end are padding."""
        layout, gap = self.layout, 0
        is_lone = layout.width == 1 or rows.filled_width(layout.header) == 1
        filler = layout.delimiter.join(["NA"] * layout.width) + "\n"
        for line, text in enumerate(lines, start=1):
            is_empty = not text.strip(f'{layout.delimiter}" \t\n')
            if line >= layout.first_line and is_empty and (is_lone or layout.delimiter in text):
                gap += 1
                continue
            yield from repeat(filler, gap)
            gap = 0
            yield text

    def _unbroken(self, lines: Iterable[str]) -> Iterator[str]:
        """Noise is harmless above the table. Within it, a row may have lost its end."""
        for line, text in enumerate(lines, start=1):
            if "\0" in text and line >= self.layout.first_line:
                raise self._error(line, "a NUL byte breaks into it. Mend or remove the line.")
            yield text

    def _body(self, lines: Iterable[str]) -> Iterator[list[str]]:
        layout = self.layout
        first_line, width, header = layout.first_line, layout.width, layout.header
        probe, banners = self._places[0], self._banners
        for line, cells in rows.split(self.path, lines, layout.delimiter):
            if line < first_line or cells in banners:
                continue
            # Nearly every row is plainly data, and is spared the closer look.
            if len(cells) != width or not cells[probe][-1:].isdigit() or cells == header:
                if self._is_aside(cells):
                    continue
                self._check_width(line, cells)
            if not cells[0][-1:].isdigit() and SUMMARY.fullmatch(label := cells[0].strip()):
                raise self._error(line, f"remove this {label!r} row.")
            self.lines.append(line)
            yield cells

    def _is_aside(self, cells: list[str]) -> bool:
        """A comment, or the header again where two logs were joined."""
        may_be_data = len(cells) == self.layout.width and (
            self.layout.delimiter != SPACES or (cells[0] != "#" and holds_data(cells, self._places))
        )
        is_comment = cells[0].lstrip().startswith("#") and not may_be_data
        return is_comment or self.layout.is_header(cells)

    def _check_width(self, line: int, cells: list[str]) -> None:
        layout = self.layout
        # Only a header and a delimiter together show that it is a row's last cells that are absent.
        is_loose = layout.header and layout.delimiter != SPACES and not layout.has_row_names
        fewest = max(self._places) + 1 if is_loose else layout.width
        if len(cells) < fewest or any(map(str.strip, cells[layout.width :])):
            model = "the other rows have"
            if layout.header and not layout.has_row_names:
                model = f"the header on line {layout.header_line} has"
            fault = f"it has {len(cells)} cells, but {model} {layout.width}."
            raise self._error(line, f"{fault} Mend or remove the line.")

    def _place(self, column: str) -> int:
        place, *others = self.layout.places(column)
        if others:
            raise self._error(self.layout.header_line, f"rename one of the two {column} columns.")
        return place

    def _error(self, line: int, fault: str) -> SimulationError:
        return SimulationError(f"{self.path}, line {line}: {fault}")
