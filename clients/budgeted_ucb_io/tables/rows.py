"""Splits lines into rows of cells."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables.text_files import LONGEST_LINE

# Stands for any run of spaces and tabs.
SPACES = " "
# Put after the text. An unclosed quote swallows it, along with every row in between.
END = "\uffff"
MOST_COLUMNS = 5000

Row = tuple[int, list[str]]
"""The number of the line that it starts on, and its cells."""


class TooWideError(InputError):
    pass


def split(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Every row that is not blank."""
    if delimiter == SPACES:
        # R puts a backslash before a quote within quotes.
        lines = (line.strip().replace("\t", " ").replace('\\"', '""') + "\n" for line in lines)
    line, row_length = 1, 0

    def bounded() -> Iterator[str]:
        """Quotes may join any number of lines into one row."""
        nonlocal row_length
        for text in lines:
            if (row_length := row_length + len(text)) > 2 * LONGEST_LINE:
                break
            yield text

    reader = csv.reader(chain(bounded(), [END]), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        for cells in reader:
            row_length = 0
            if len(cells) > MOST_COLUMNS:
                raise TooWideError(f"{path}, line {line}: it has over {MOST_COLUMNS:,} columns.")
            if cells and cells[-1].endswith(END):
                if cells == [END]:
                    return
                break
            if cells and (cells[0].strip() or any(map(str.strip, cells))):
                yield line, cells
            line = reader.line_num + 1
    fault = f"a quote is not closed, or a cell has over {csv.field_size_limit():,} characters"
    raise InputError(f"{path}, line {line}: {fault}.")


def filled_width(cells: list[str]) -> int:
    """Without the empty cells at the end."""
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)
