"""The files in folders and in tar or zip archives. Nothing is unpacked to the disk."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.tables.text_files import TextFile

Opener = Callable[[], TextFile]
"""It must be used up before the next one is taken."""

DAMAGE = tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError


def is_collection(path: Path) -> bool:
    return path.is_dir() or _is_tar(path) or _is_zip(path)


def files_under(paths: Sequence[Path]) -> list[Path]:
    """In order of name, without hidden ones."""
    found: list[Path] = []
    for path in paths:
        inside = (
            x for x in sorted(path.rglob("*")) if x.is_file() and _is_shown(x.relative_to(path))
        )
        found += inside if path.is_dir() else [path]
    return found


def openers(path: Path) -> Iterator[Opener]:
    """For each member of an archive, or else for the file itself."""
    try:
        if _is_tar(path):
            yield from _in_tar(path)
        elif _is_zip(path):
            with zipfile.ZipFile(path) as archive:
                for name in sorted(archive.namelist()):
                    if not name.endswith("/") and _is_shown(Path(name)):
                        yield partial(TextFile, _named(path, name), archive.open(name))
        else:
            yield partial(TextFile, path)
    except (*DAMAGE, RuntimeError) as error:  # The last is for a password, or an unknown method.
        raise damaged(path, error) from None


def damaged(path: Path, error: Exception) -> SimulationError:
    return SimulationError(f"{path} cannot be read as an archive: {error}. Unpack it first.")


def _in_tar(path: Path) -> Iterator[Opener]:
    with tarfile.open(path) as archive:
        while member := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]  # It would keep every header.
            if member.isfile() and _is_shown(Path(member.name)):
                yield partial(TextFile, _named(path, member.name), archive.extractfile(member))


def _named(archive: Path, member: str) -> Path:
    return archive / member.lstrip("/")


def _is_shown(path: Path) -> bool:
    return not any(part.startswith(".") and part != ".." for part in path.parts)


def _is_tar(path: Path) -> bool:
    """A text that starts with many NULs would pass for an empty archive."""
    if not path.is_file():
        return False
    try:
        with tarfile.open(path) as archive:
            return archive.next() is not None
    except (*DAMAGE, OSError):
        return False


def _is_zip(path: Path) -> bool:
    """A workbook is a zip file too, but holds no text."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
    except DAMAGE:
        return False
