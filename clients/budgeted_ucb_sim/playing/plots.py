"""Checks that a figure can be saved now, and not after minutes of work."""

from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile

from budgeted_ucb_sim.errors import SimulationError


def prepare(folder: Path, option: str) -> None:
    if find_spec("matplotlib") is None:
        raise SimulationError(
            "The figures need matplotlib (the `plots` extra): pip install matplotlib"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise SimulationError(
            f"Cannot write in {folder}: {error.strerror}. Pick another {option}."
        ) from None
