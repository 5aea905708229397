"""Where a sheet's rows start, and which of their cells a column's name or number means."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import eq

from budgeted_ucb_io.tables import numbers


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_line: int
    width: int
    header: list[str] = field(default_factory=list)
    """Empty if there is none. It is one short of `width` if rows start with a name."""
    header_line: int = 0

    @property
    def has_row_names(self) -> bool:
        return 0 < len(self.header) < self.width

    def places(self, column: str) -> list[int]:
        """A name in the header comes before a number, which counts a row's cells from 1."""
        names = enumerate(self.header, start=self.has_row_names)
        if named := [place for place, name in names if key(name) == key(column)]:
            return named
        return [int(column) - 1] if is_numbered(column) and 0 < int(column) <= self.width else []

    def is_header(self, cells: list[str]) -> bool:
        return bool(self.header) and all(map(eq, map(key, cells), map(key, self.header)))


def key(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().lstrip("#").strip().casefold())


def is_numbered(column: str) -> bool:
    return re.fullmatch(r"[0-9]{1,9}", column) is not None


def label(column: str) -> str:
    return f"column {column}" if is_numbered(column) else column


def holds_data(cells: list[str], places: Sequence[int]) -> bool:
    """There is a number in one of the places, and a number or nothing in each of the others."""
    texts = [cells[place] for place in places if place < len(cells)]
    filled = [text for text in texts if not numbers.is_empty(text)]
    return len(texts) == len(places) and bool(filled) and all(map(numbers.is_number, filled))
