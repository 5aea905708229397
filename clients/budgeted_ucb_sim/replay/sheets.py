"""Reads named columns of numbers from a CSV file, however a person or a spreadsheet saved it."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from operator import eq
from pathlib import Path

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.replay import numbers
from budgeted_ucb_sim.replay.numbers import Cell

DELIMITERS = "\t|;,"
# A header is looked for among this many rows, to allow for titles and notes above it.
HEADER_WITHIN = 100
MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
# Put after the text. An unclosed quote swallows it, along with every row in between.
END = "\uffff"

_Row = tuple[int, list[str]]


class Sheet:
    """The header is the first row that names every `required` column."""

    def __init__(self, path: Path, required: Sequence[str], advice: str) -> None:
        self.path = path
        self._text = _decode(path)
        wanted = set(map(_key, required))
        openings = {each: list(self._opening(each)) for each in DELIMITERS}
        headers = [
            (line, -len(cells), delimiter, cells)
            for delimiter, rows in openings.items()
            for line, cells in rows
            if wanted <= set(map(_key, cells))
        ]
        if not headers:
            raise self._no_header(required, openings, advice)
        # On a tie the comma loses, since in a file of one column it can only be a decimal mark.
        self._header_line, _, self._delimiter, cells = min(headers, key=lambda each: each[:2])
        self._names = list(map(_key, cells))

    def has(self, column: str) -> bool:
        return _key(column) in self._names

    def read(self, columns: Sequence[str], decimal: str | None) -> dict[int, list[float | None]]:
        """Each row's values by its line number. An empty cell is None."""
        places = [self._place(column) for column in columns]
        width = len(self._names)
        rows: dict[int, list[Cell]] = {}
        for line, cells in self._rows(self._delimiter):
            if line <= self._header_line or self._is_aside(cells):
                continue
            if len(cells) <= max(places) or any(map(str.strip, cells[width:])):
                raise SimulationError(
                    f"{self.path}, line {line}: it has {len(cells)} cells, but the header on line "
                    f"{self._header_line} has {width}. Mend or remove the line."
                )
            if SUMMARY.fullmatch(label := cells[0].strip()):
                raise SimulationError(f"{self.path}, line {line}: remove this {label!r} row.")
            named = zip(columns, places, strict=True)
            rows[line] = [Cell(self.path, line, column, cells[at]) for column, at in named]
        if not rows:
            raise SimulationError(f"{self.path} has no rows under its header.")
        every_cell = [cell for row in rows.values() for cell in row]
        mark = decimal or numbers.decimal_mark(every_cell, self._delimiter)
        return {line: [numbers.parse(cell, mark) for cell in row] for line, row in rows.items()}

    def _rows(self, delimiter: str) -> Iterator[_Row]:
        lines = io.StringIO(f"{self._text}\n{END}")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        line = 1
        with suppress(csv.Error):
            for cells in reader:
                if cells == [END]:
                    return
                if cells and cells[-1].endswith(END):
                    break
                if any(map(str.strip, cells)):
                    yield line, cells
                line = reader.line_num + 1
        raise SimulationError(f"{self.path}, line {line}: a quote is not closed.")

    def _opening(self, delimiter: str) -> Iterator[_Row]:
        """With the wrong delimiter, a sound file's quotes may seem unclosed."""
        with suppress(SimulationError):
            yield from islice(self._rows(delimiter), HEADER_WITHIN)

    def _is_aside(self, cells: list[str]) -> bool:
        """A comment, or the header again where two logs were joined."""
        is_comment = cells[0].lstrip().startswith("#") and len(cells) != len(self._names)
        return is_comment or all(map(eq, map(_key, cells), self._names))

    def _place(self, column: str) -> int:
        if self._names.count(_key(column)) > 1:
            raise SimulationError(
                f"{self.path}, line {self._header_line}: rename one of the two {column} columns."
            )
        return self._names.index(_key(column))

    def _no_header(
        self, required: Sequence[str], openings: dict[str, list[_Row]], advice: str
    ) -> SimulationError:
        rows = [row for opening in openings.values() for row in opening]
        if not rows:
            return SimulationError(f"{self.path} is empty.")
        # The likeliest header is the first row with the most cells that hold a word.
        line, cells = max(rows, key=lambda row: (sum(map(_has_word, row[1])), -row[0]))
        missing = [name for name in required if _key(name) not in map(_key, cells)]
        found = ", ".join(" ".join(cell.split())[:40] for cell in cells[:30])
        return SimulationError(
            f"{self.path} has no column named {' or '.join(missing)}; line {line} has {found}. "
            f"{advice}"
        )


def _decode(path: Path) -> str:
    data = path.read_bytes()
    if data.startswith(ARCHIVES):
        raise SimulationError(f"{path} is a workbook or an archive. Save or unpack it as CSV.")
    encoding = next((name for mark, name in MARKED_ENCODINGS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Digits are alike in every code page, so a wrong guess cannot change a number.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise SimulationError(f"{path}, line {line}: this is not text. Save the file as CSV.")
    return text


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().lstrip("#").strip().casefold())


def _has_word(cell: str) -> bool:
    return cell.strip()[:1].isalpha()
