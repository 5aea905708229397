"""Checks that a figure can be saved now, and not after minutes of work."""

from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile

from budgeted_ucb.cli.shared.errors import CommandError


def prepare(folder: Path, option: str) -> None:
    if find_spec("matplotlib") is None:
        raise CommandError(
            "The figures need matplotlib (the `plots` extra): pip install matplotlib"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise CommandError(
            f"Cannot write in {folder}: {error.strerror}. Pick another {option}."
        ) from None
