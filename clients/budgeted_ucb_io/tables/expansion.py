"""Limits how far a compressed file may expand, so that a small one cannot take all the memory."""

import io
import os
from collections import Counter
from pathlib import Path
from typing import Any

from budgeted_ucb_io.errors import InputError

# Both are far above what real logs reach.
MOST_EXPANSION, FREE_BYTES = 200, 4 << 20


class ExpansionError(InputError):
    pass


class MeteredFile(io.FileIO):
    """A file on the disk, or a pipe. It counts what is taken from it, and what that turns into."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._path, self.taken, self._unpacked = path, 0, Counter[str]()
        # A zip file's members may share their bytes, which then count once.
        self._size = os.fstat(self.fileno()).st_size if path.is_file() else float("inf")

    def readinto(self, buffer: Any) -> int:
        self.taken += (count := super().readinto(buffer) or 0)
        return count

    def note(self, layer: str, count: int) -> None:
        self._unpacked[layer] += count
        if self._unpacked[layer] > FREE_BYTES + MOST_EXPANSION * min(self.taken, self._size):
            raise ExpansionError(
                f"{self._path} expands to over {MOST_EXPANSION} times its size, which no log does. "
                "If it is one, unpack it first."
            )
