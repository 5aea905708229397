"""Checks that a figure can be saved now, and not after minutes of work."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile

from budgeted_ucb_io.errors import InputError


def prepare_file(
    path: Path | None, option: str = "--plot", kinds: Sequence[str] = (".png", ".svg", ".pdf")
) -> None:
    if path is None:
        return
    if path.suffix.lower() not in kinds or path.is_dir():
        raise InputError(f"{option} takes a file that ends in {' or '.join(kinds)}.")
    prepare(path.parent, option)


def prepare(folder: Path, option: str) -> None:
    if find_spec("matplotlib") is None:
        raise InputError("The figures need matplotlib (the `plots` extra): pip install matplotlib")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Pick another {option}."
        ) from None
