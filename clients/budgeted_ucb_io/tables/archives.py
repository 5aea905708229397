"""The files in folders and in tar or zip archives. Nothing is unpacked to the disk."""

import bz2
import copy
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any, Self

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables.expansion import MeteredFile
from budgeted_ucb_io.tables.text_files import GZIP, LONGEST_LINE, TextFile

Opener = Callable[[], TextFile]
"""It must be used up before the next one is taken."""

DAMAGE = tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError
UNPACKERS: dict[bytes, Any] = {GZIP: gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}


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
            yield from _in_zip(path)
        else:
            yield partial(TextFile, path)
    except (*DAMAGE, gzip.BadGzipFile, RuntimeError) as error:  # The last is for a password.
        raise damaged(path, error) from None


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} cannot be read as an archive: {error}. Unpack it first.")


class _Unpacked(io.RawIOBase):
    """A tar file's bytes, all of which count towards the limit on expansion."""

    def __init__(self, source: MeteredFile) -> None:
        self.source, self._file = source, io.BufferedReader(source)
        unpack = UNPACKERS.get(self._file.peek(2)[:2])
        self._stream = unpack(self._file) if unpack else self._file

    def close(self) -> None:
        self._file.close()

    def read(self, size: int = -1) -> bytes:
        data: bytes = self._stream.read(size)
        self.source.note("tar", len(data))
        return data


class _Header(tarfile.TarInfo):
    @classmethod
    def frombuf(cls, *arguments: Any) -> Self:
        header = super().frombuf(*arguments)
        if header.size > LONGEST_LINE and not header.isfile():  # It would be read whole.
            raise tarfile.ReadError(f"a name in it has over {LONGEST_LINE:,} characters")
        return header


def _in_tar(path: Path) -> Iterator[Opener]:
    with (
        _Unpacked(MeteredFile(path)) as stream,
        tarfile.open(mode="r|", fileobj=stream, tarinfo=_Header) as archive,
    ):
        while member := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]  # It would keep every header.
            if member.isfile() and _is_shown(Path(member.name)):
                content = archive.extractfile(member)
                yield partial(TextFile, _named(path, member.name), content, stream.source)


def _in_zip(path: Path) -> Iterator[Opener]:
    source = MeteredFile(path)
    with io.BufferedReader(source) as file, zipfile.ZipFile(file) as archive:
        for member in sorted(archive.infolist(), key=lambda each: each.filename):
            if not member.filename.endswith("/") and _is_shown(Path(member.filename)):
                content = _zip_member(archive, member)
                yield partial(TextFile, _named(path, member.filename), content, source)


def _zip_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    if member.compress_type != zipfile.ZIP_BZIP2:
        return archive.open(member)
    # `zipfile` would unpack gigabytes in one read, so it hands over the bytes as they are.
    packed = copy.copy(member)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, member.compress_size
    del packed.CRC
    return bz2.open(archive.open(packed))


def _named(archive: Path, member: str) -> Path:
    return archive / member.lstrip("/")


def _is_shown(path: Path) -> bool:
    return not any(part.startswith(".") and part != ".." for part in path.parts)


def _is_tar(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with _Unpacked(MeteredFile(path)) as stream:
            tarfile.TarInfo.frombuf(stream.read(tarfile.BLOCKSIZE), "utf-8", "replace")
    except (*DAMAGE, OSError):
        return False
    return True


def _is_zip(path: Path) -> bool:
    """A workbook is a zip file too, but holds no text."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
    except DAMAGE:
        return False
