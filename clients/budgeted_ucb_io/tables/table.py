"""The rows of a table in a text file, however a person or a program saved it."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, repeat

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables import rows
from budgeted_ucb_io.tables.layout import holds_data
from budgeted_ucb_io.tables.opening import Opening
from budgeted_ucb_io.tables.rows import SPACES, Row
from budgeted_ucb_io.tables.text_files import Advance, TextFile, read_lines

OPENING_LINES, OPENING_CHARACTERS = 2000, 1 << 19
SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)


class Table:
    """It has the `required` columns, and perhaps the `optional` ones. It can be read once."""

    def __init__(
        self,
        file: TextFile,
        required: Sequence[str],
        advice: str,
        optional: Sequence[str] = (),
        advance: Advance | None = None,
    ) -> None:
        self.path = file.path
        lines = read_lines(file, advance)
        first_lines = _first(lines)
        self._lines = chain(first_lines, lines)
        opening = Opening(self.path, first_lines)
        self.layout = layout = opening.layout(required, advice)
        self.places = {x: self._place(x) for x in (*required, *optional) if layout.places(x)}
        self._places = list(self.places.values())
        needed = [self.places[name] for name in required]
        self._banners = [
            cells
            for line, cells in opening.rows[layout.delimiter]
            if line < layout.first_line and not holds_data(cells, needed)
        ]

    def rows(
        self, *, keeps_gaps: bool = False, skip: Callable[[], None] | None = None
    ) -> Iterator[Row]:
        """With `keeps_gaps`, a row of empty cells counts.

        A damaged row is refused, unless there is a `skip` to call for it.
        """
        layout, probe = self.layout, self._places[0]
        lines = self._gaps_filled(self._lines) if keeps_gaps else self._lines
        for line, cells in rows.split(self.path, lines, layout.delimiter):
            if line < layout.first_line or cells in self._banners:
                continue
            # Nearly every row is plainly data, and is spared the closer look.
            is_plain = len(cells) == layout.width and cells[probe][-1:].isdigit()
            if (not is_plain or cells == layout.header) and self._is_aside(cells):
                continue
            if (fault := self._fault(cells)) is None:
                yield line, cells
            elif skip:
                skip()
            else:
                raise self._error(line, fault)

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

    def _is_aside(self, cells: list[str]) -> bool:
        """A comment, or the header again where two logs were joined."""
        may_be_data = len(cells) == self.layout.width and (
            self.layout.delimiter != SPACES or (cells[0] != "#" and holds_data(cells, self._places))
        )
        is_comment = cells[0].lstrip().startswith("#") and not may_be_data
        return is_comment or self.layout.is_header(cells)

    def _fault(self, cells: list[str]) -> str | None:
        layout = self.layout
        # Noise is harmless above the table. Within it, a row may have lost its end.
        if "\0" in "".join(cells):
            return "a NUL byte breaks into it. Mend or remove the line."
        if len(cells) != layout.width and not self._has_usable_width(cells):
            model = "the other rows have"
            if layout.header and not layout.has_row_names:
                model = f"the header on line {layout.header_line} has"
            return (
                f"it has {len(cells)} cells, but {model} {layout.width}. Mend or remove the line."
            )
        if not cells[0][-1:].isdigit() and SUMMARY.fullmatch(label := cells[0].strip()):
            return f"remove this {label!r} row."
        return None

    def _has_usable_width(self, cells: list[str]) -> bool:
        layout = self.layout
        # Only a header and a delimiter together show that it is a row's last cells that are absent.
        is_loose = layout.header and layout.delimiter != SPACES and not layout.has_row_names
        fewest = max(self._places) + 1 if is_loose else layout.width
        return len(cells) >= fewest and not any(map(str.strip, cells[layout.width :]))

    def _place(self, column: str) -> int:
        place, *others = self.layout.places(column)
        if others:
            raise self._error(self.layout.header_line, f"rename one of the two {column} columns.")
        return place

    def _error(self, line: int, fault: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {fault}")


def _first(lines: Iterator[str]) -> list[str]:
    first, length = [], 0
    for text in lines:
        first.append(text)
        if len(first) == OPENING_LINES or (length := length + len(text)) > OPENING_CHARACTERS:
            break
    return first
