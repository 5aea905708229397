"""Numbers as a sheet spells them. Where a spelling could mean two values, none is guessed."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from budgeted_ucb_io.errors import InputError

Floats = NDArray[np.float64]

LARGEST = 1e30
EMPTY = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "none", "null"})
WORDS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
MARK_NAMES = {".": "point", ",": "comma"}


def _spelling(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


class Cell(NamedTuple):
    path: Path
    line: int
    column: str
    text: str

    def error(self, fault: str) -> InputError:
        where = f"{self.path}, line {self.line}"
        return InputError(f"{where}: {self.column} is {self.text.strip()[:40]!r}, {fault}")


def decimal_mark(cells: Iterable[Cell], delimiter: str) -> str:
    """The mark shown by the first cell that can be read in one way only."""
    doubtful = None
    for cell in cells:
        text = _tidy(cell.text)
        if "." in text or "," in text:
            marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
            if marks and ("," in text or delimiter == ";"):
                doubtful = doubtful or cell
    if doubtful:
        raise doubtful.error("which could be a fraction or thousands. Give --decimal . or ,")
    return "."


def parse(cell: Cell, mark: str) -> float | None:
    text = _tidy(cell.text)
    if text in EMPTY:
        return None
    if text in WORDS:
        return WORDS[text]
    if not _SPELLINGS[mark].fullmatch(text):
        if any(spelling.fullmatch(text) for spelling in _SPELLINGS.values()):
            raise cell.error(f"but the file is being read with a decimal {MARK_NAMES[mark]}.")
        raise cell.error("which is not a number. Leave out units and notes.")
    value = float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", "."))
    if abs(value) > LARGEST:
        raise cell.error("which is beyond ±1e30.")
    return value


def is_empty(text: str) -> bool:
    return _tidy(text) in EMPTY


def is_number(text: str) -> bool:
    """With either decimal mark."""
    text = _tidy(text)
    return text in WORDS or any(spelling.fullmatch(text) for spelling in _SPELLINGS.values())


def _tidy(text: str) -> str:
    """Typographic minus signs and spaces become plain ones."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip().lower()
