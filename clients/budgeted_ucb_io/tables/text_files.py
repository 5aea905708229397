"""A user's text file as a stream of lines, however it was compressed and encoded."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import IO, cast

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables.expansion import MeteredFile

BLOCK_BYTES = 1 << 16
# A zip file's member unpacks all of each read at once, so reads are small.
READ_BYTES = 1 << 12
LONGEST_LINE = 1 << 20
GZIP = b"\x1f\x8b"
# Zip, an old workbook, gzip within gzip, bzip2, xz, Zstandard, 7-Zip and tar.
ARCHIVE = re.compile(
    rb"PK\x03\x04|\xd0\xcf\x11\xe0|\x1f\x8b|BZh\d1AY|\xfd7zXZ|\(\xb5/\xfd|7z\xbc\xaf"
    rb"|.{257}ustar[\0 ][0 ]",
    re.DOTALL,
)
ENCODINGS = "utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"
# Only the right encoding shows many digits and separators beside other ASCII characters.
_LEGIBLE = re.compile(r"[0-9,;\"\s][\t-~]", re.ASCII)
# What is not UTF-8 is Western. Digits are alike in every code page, so no number can change.
_WESTERN = {0xDC00 + x: bytes([x]).decode("cp1252", "replace") for x in range(128, 256)}

Advance = Callable[[float], None]
"""Is given the bytes taken from the disk."""


class CutShortError(InputError):
    """Raised after all that a compressed file still holds has been given."""


class ArchiveError(InputError):
    pass


class TextFile:
    """It is read once, so it may be a pipe. `opening` shows its start and uses none of it up.

    For a member of an archive, `content` is read from `archive`, and `path` only names it.
    """

    def __init__(
        self, path: Path, content: IO[bytes] | None = None, archive: MeteredFile | None = None
    ) -> None:
        self.path, self._source = path, archive or MeteredFile(path)
        self._content, self._told = content or io.BufferedReader(self._source), self._source.taken
        self._rest = _decoded(path, self._bytes())
        self.opening = next(self._rest, "")

    def close(self) -> None:
        self._rest.close()

    def blocks(self, advance: Advance | None = None) -> Iterator[str]:
        with closing(self):
            for block in chain([self.opening], self._rest):
                yield block
                if advance and self._source.taken > self._told:
                    advance(self._source.taken - self._told)
                    self._told = self._source.taken

    def _bytes(self) -> Iterator[bytes]:
        with self._content as raw:
            file = cast(io.BufferedReader, raw)
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP) else file
            advice = "Copy it again, or save what `gzip -dc` recovers."
            fault, block = f"{self.path} is cut short or damaged. {advice}", b""
            try:
                # `read` would drop the part of a block that comes before a cut.
                while piece := stream.read1(min(BLOCK_BYTES - len(block), READ_BYTES)):
                    block += piece
                    self._source.note("text", len(piece))
                    if len(block) == BLOCK_BYTES:
                        yield block
                        block = b""
            except EOFError:
                yield block
                raise CutShortError(fault) from None
            except (zlib.error, gzip.BadGzipFile):
                raise InputError(fault) from None
            yield block


def opened(source: Path | TextFile) -> TextFile:
    return source if isinstance(source, TextFile) else TextFile(source)


def read_lines(path: Path | TextFile, advance: Advance | None = None) -> Iterator[str]:
    """Every line, ending in "\\n".

    NULs before a line, which a serial port gives at a reset, are dropped. Those within a line
    are kept, since part of it may be lost.
    """
    file, rest = opened(path), ""
    for block in file.blocks(advance):
        text = rest + block
        # A carriage return at the end may be the start of a longer line end.
        cut = len(text.rstrip("\r"))
        whole, end, rest = _plain_line_ends(text[:cut]).rpartition("\n")
        rest = rest.lstrip("\0") + text[cut:]
        if len(rest) > LONGEST_LINE:
            raise long_line(file.path)
        yield from _split(whole + end)
    if last := _plain_line_ends(rest).rstrip("\0\x1a\n"):
        yield from _split(last + "\n")


def long_line(path: Path) -> InputError:
    return InputError(f"{path} has a line of over {LONGEST_LINE:,} characters.")


def _decoded(path: Path, blocks: Iterator[bytes]) -> Generator[str, None, None]:
    start = next(blocks, b"")
    if ARCHIVE.match(start):
        raise ArchiveError(f"{path} is a workbook or an archive. Save or unpack it as CSV.")
    # charset-normalizer and chardet misread serial noise as UTF-16, or miss UTF-16 with no mark.
    encoding = max(ENCODINGS, key=lambda x: len(_LEGIBLE.findall(start.decode(x, "replace"))))
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    for text in codecs.iterdecode(chain([start], blocks), encoding, errors):
        yield text.translate(_WESTERN).replace("\ufeff", "")


def _plain_line_ends(text: str) -> str:
    if "\r" not in text:
        return text
    # The look-behind keeps a long run of carriage returns from being scanned again and again.
    return re.sub(r"(?<!\r)\r++\n", "\n", text).replace("\r", "\n")


def _split(text: str) -> Iterator[str]:
    return io.StringIO(re.sub(r"(?m)^\0+", "", text) if "\0" in text else text)
