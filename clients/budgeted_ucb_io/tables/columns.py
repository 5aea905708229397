"""A column's cells, kept as compact text until the file has shown its decimal mark."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import nan
from pathlib import Path

import numpy as np

from budgeted_ucb_io.tables import numbers
from budgeted_ucb_io.tables.layout import label
from budgeted_ucb_io.tables.numbers import Cell, Floats

# No cell holds one.
JOINT = "\0"
# With these characters alone, `float` takes nothing that `numbers.parse` would read otherwise.
PLAIN = {mark: re.compile(rf"[0-9eE+\-{mark} \0]*") for mark in ".,"}
# How programs write an empty cell.
NOTHING = "NA|NaN|nan|None|null"
ABSENT = re.compile(rf"(?<![^\0])(?:{NOTHING})(?![^\0])")
# Cells such as 12.345, which read with either mark. One of them says as much as a million.
UNDECIDED = re.compile(rf"(?:(?>-?[1-9]\d{{0,2}}[.,]\d{{3}}|-?\d+|{NOTHING}|) ?\0)*", re.ASCII)


class Column:
    def __init__(self, path: Path, name: str, lines: Sequence[int]) -> None:
        self._path, self._lines = path, lines
        self._name = label(name)
        self._batches: list[tuple[int, str]] = []
        self._length = 0

    def extend(self, texts: list[str]) -> None:
        self._batches.append((self._length, JOINT.join(texts)))
        self._length += len(texts)

    def marked_cells(self) -> Iterator[Cell]:
        """Enough of them to show the decimal mark, or that it is in doubt."""
        for start, batch in self._batches:
            if "." not in batch and "," not in batch and batch.isascii():
                continue
            texts = batch.split(JOINT)
            if not UNDECIDED.fullmatch(batch + JOINT):
                yield from self._distinct(start, texts)
                continue
            for at in sorted(batch.index(mark) for mark in ".," if mark in batch):
                row = batch.count(JOINT, 0, at)
                yield Cell(self._path, self._lines[start + row], self._name, texts[row])

    def texts(self) -> Iterator[str]:
        return (text.strip() for _, batch in self._batches for text in batch.split(JOINT))

    def values(self, mark: str) -> Floats:
        return np.concatenate([self._parse(start, batch, mark) for start, batch in self._batches])

    def _parse(self, start: int, batch: str, mark: str) -> Floats:
        plain = ABSENT.sub("", batch) if "N" in batch or "n" in batch else batch
        if PLAIN[mark].fullmatch(plain):
            with suppress(ValueError):
                texts = plain.replace(",", ".").split(JOINT)
                values = np.array([float(text) if text else nan for text in texts])
                if not (abs(values) > numbers.LARGEST).any():
                    return values
        texts = batch.split(JOINT)
        parsed = {cell.text: numbers.parse(cell, mark) for cell in self._distinct(start, texts)}
        return np.array([parsed[text] for text in texts], dtype=float)

    def _distinct(self, start: int, texts: list[str]) -> Iterator[Cell]:
        seen = set()
        for row, text in enumerate(texts, start):
            if text not in seen:
                seen.add(text)
                yield Cell(self._path, self._lines[row], self._name, text)
