"""Works out a sheet's layout from its first lines. What they leave in doubt is refused."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise, takewhile
from pathlib import Path
from statistics import mode

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables import numbers, rows
from budgeted_ucb_io.tables.lacking import what_is_lacking
from budgeted_ucb_io.tables.layout import Layout, holds_data, is_numbered, key
from budgeted_ucb_io.tables.rows import SPACES, Row

# From the surest to the least sure: a comma may be a decimal mark, and titles have spaces.
DELIMITERS = "\t|;," + SPACES
# The table is looked for among this many rows, to allow for titles and notes above it.
TABLE_WITHIN = 100


class Opening:
    def __init__(self, path: Path, lines: list[str]) -> None:
        self._path, self._lines = path, lines
        self._too_wide: rows.TooWideError | None = None
        self.rows = {each: list(self._split(each)) for each in DELIMITERS}

    def layout(self, required: Sequence[str], advice: str) -> Layout:
        names = [column for column in required if not is_numbered(column)]
        layout = self._by_names(names) if names else self._by_numbers(required)
        if layout is None or not all(map(layout.places, required)):
            raise self._too_wide or InputError(
                f"{self._path} {what_is_lacking(self.rows, required, advice)}"
            )
        return layout

    def _split(self, delimiter: str) -> Iterator[Row]:
        """With the wrong delimiter, a sound file's quotes may seem unclosed."""
        try:
            yield from islice(rows.split(self._path, self._lines, delimiter), TABLE_WITHIN)
        except rows.TooWideError as error:
            self._too_wide = error
        except InputError:
            pass

    def _by_names(self, names: Sequence[str]) -> Layout | None:
        """The header is the first row that has every name."""
        headers = [
            self._under(delimiter, line, cells)
            for delimiter, opening in self.rows.items()
            for line, cells in opening
            if set(map(key, names)) <= set(map(key, cells))
        ]
        if delimited := [each for each in headers if each.delimiter != SPACES]:
            # On a tie the comma loses, since in a file of one column it can only be a decimal mark.
            first = min(delimited, key=lambda each: (each.header_line, -len(each.header)))
            # Under a lone heading, "1" 500 is a name and a number, whatever the delimiter.
            named = (e for e in headers if e.has_row_names and e.header_line == first.header_line)
            is_quoted = "".join(self._lines[first.header_line :]).lstrip().startswith('"')
            return next(named, first) if first.width == 1 and is_quoted else first
        # A title may have the names among its words. The header is the last before the data.
        for line, cells in self.rows[SPACES]:
            above = [each for each in headers if each.header_line < line]
            if above and holds_data(cells, [above[-1].places(name)[0] for name in names]):
                return above[-1]
        return headers[-1] if headers else None

    def _under(self, delimiter: str, line: int, header: list[str]) -> Layout:
        """R starts each row with a name of its own, and gives those no heading."""
        layout = Layout(delimiter, line + 1, len(header), header, line)
        below = (row for row in self.rows[delimiter] if row[0] > line)
        body = list(takewhile(lambda row: not layout.is_header(row[1]), below))
        if max((rows.filled_width(cells) for _, cells in body), default=0) != len(header) + 1:
            return layout
        body = [(at, cells) for at, cells in body if not cells[0].startswith("#")]
        labels = [cells[0] for _, cells in body]
        quoted = all(self._lines[at - 1].startswith('"') for at, _ in body)
        # After a comma, the cell too many may be half of a fraction.
        counted = delimiter != "," and all(map(is_numbered, labels))
        counted = counted and all(int(one) < int(two) for one, two in pairwise(labels))
        named = len(set(labels)) == len(labels) and (quoted or counted)
        if named and body and len(body[0][1]) == len(header) + 1:
            return replace(layout, width=len(header) + 1)
        return layout

    def _by_numbers(self, columns: Sequence[str]) -> Layout | None:
        if (named := self._by_names(columns)) and self._is_header_of_numbers(named, columns):
            return named
        places = [int(column) - 1 for column in columns]
        if min(places) < 0 or (delimiter := self._delimiter(places)) is None:
            return None
        opening = self.rows[delimiter]
        width = mode(len(cells) for _, cells in opening if holds_data(cells, places))
        # One number is enough, so that a damaged first row is not passed over as a title.
        start = next(
            index
            for index, (_, cells) in enumerate(opening)
            if holds_data(cells, places)
            or all(map(numbers.is_number, cells))
            or (len(cells) == width and any(numbers.is_number(cells[at]) for at in places))
        )
        if start and (headed := self._under(delimiter, *opening[start - 1])).width == width:
            return headed
        return Layout(delimiter, opening[start][0], width)

    def _is_header_of_numbers(self, layout: Layout, columns: Sequence[str]) -> bool:
        """It tops the table, and either counts up as pandas' does, or cannot be meant by place."""
        places = [layout.places(column)[0] for column in columns]
        above = [cells for line, cells in self.rows[layout.delimiter] if line < layout.header_line]
        if any(holds_data(cells, places) for cells in above):
            return False
        counts = [int(cell) for cell in layout.header if is_numbered(cell)]
        is_counting = len(counts) > 1 and counts == list(range(len(counts)))
        return is_counting or max(map(int, columns)) > layout.width

    def _delimiter(self, places: list[int]) -> str | None:
        """The surest one that puts numbers in these places."""
        found = {
            delimiter: [
                [cells[place].strip(" ,") for place in places]
                for _, cells in opening
                if holds_data(cells, places)
            ]
            for delimiter, opening in self.rows.items()
        }
        if not (most := max(map(len, found.values()))):
            return None
        best = next(each for each in DELIMITERS if len(found[each]) > most / 2)
        is_sure = best not in ", " and mode(len(cells) for _, cells in self.rows[best]) > 1
        rivals = [found[each] for each in ", " if len(found[each]) >= len(found[best])]
        if not is_sure and any(rival[: len(found[best])] != found[best] for rival in rivals):
            raise InputError(
                f"{self._path}: its commas or spaces could separate columns, or be part of "
                "numbers. Put a header over the columns."
            )
        return best
