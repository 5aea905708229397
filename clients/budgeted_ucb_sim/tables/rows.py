"""Splits lines into rows of cells."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from budgeted_ucb_sim.errors import SimulationError

# Stands for any run of spaces and tabs.
SPACES = " "
# Put after the text. An unclosed quote swallows it, along with every row in between.
END = "\uffff"

Row = tuple[int, list[str]]
"""The number of the line that it starts on, and its cells."""


def split(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Every row that is not blank."""
    if delimiter == SPACES:
        # R puts a backslash before a quote within quotes.
        lines = (line.strip().replace("\t", " ").replace('\\"', '""') + "\n" for line in lines)
    reader = csv.reader(chain(lines, [END]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for cells in reader:
            if cells and cells[-1].endswith(END):
                if cells == [END]:
                    return
                break
            if cells and (cells[0].strip() or any(map(str.strip, cells))):
                yield line, cells
            line = reader.line_num + 1
    raise SimulationError(f"{path}, line {line}: a quote is not closed.")


def filled_width(cells: list[str]) -> int:
    """Without the empty cells at the end."""
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)
