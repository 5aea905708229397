import bz2
import gzip
import os
import tarfile
from pathlib import Path

import pytest

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables import text_files
from budgeted_ucb_io.tables.text_files import read_lines

TEXT = "1,2,3,4,5\r\nSüd −3\r\r\n\r\n\0\0reset\rcut\0short\n€ last\0\x1a"
LINES = ["1,2,3,4,5\n", "Süd −3\n", "\n", "reset\n", "cut\0short\n", "€ last\n"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_lines_are_the_same_wherever_a_block_ends(path, monkeypatch, encoding, pack):
    path.write_bytes(pack(TEXT.encode(encoding)))
    for size in range(16, 60):
        monkeypatch.setattr(text_files, "BLOCK_BYTES", size)
        assert list(read_lines(path)) == LINES


@pytest.mark.parametrize("nuls", [1, 2, 3, 100_000])
def test_leading_nuls_are_not_taken_for_utf_16(path, nuls):
    path.write_bytes(b"\0" * nuls + b"1\n2\n")
    assert list(read_lines(path)) == ["1\n", "2\n"]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["насос", "网关一号", "🙂🙂"])
def test_names_in_other_scripts_do_not_hide_the_encoding(path, encoding, name):
    path.write_bytes(f"{name},1,−3\n".encode(encoding) * 9000)
    assert set(read_lines(path)) == {f"{name},1,−3\n"}


def test_a_line_in_a_code_page_spoils_no_other(path):
    path.write_bytes("−3\n".encode() + "Süd\n".encode("cp1252"))
    assert list(read_lines(path)) == ["−3\n", "Süd\n"]


def test_progress_adds_up_to_the_size_on_disk(path):
    path.write_bytes(gzip.compress(os.urandom(200_000).hex("\n", 50).encode()))
    steps = []
    assert len(list(read_lines(path, steps.append))) == 4000
    assert max(steps) < sum(steps) == pytest.approx(path.stat().st_size, abs=8)


def test_a_pipe_of_joined_gzip_files_is_read():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb"):
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(gzip.compress(b"a\n") + gzip.compress(b"b\n"))
        assert list(read_lines(Path(f"/dev/fd/{reading}"), print)) == ["a\n", "b\n"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"1,2\n" * 99)[:-9], "cut short"),
        (gzip.compress(b"1,2\n")[:-8] + b"\1" * 8, "damaged"),
        (bz2.compress(b"1,2\n"), "archive"),
        (gzip.compress(tarfile.TarInfo("log.csv").tobuf() + b"1,2\n"), "archive"),
        (b"x" * 2000, "a line of over 1,000"),
    ],
    ids=["cut", "checksum", "bzip2", "tar.gz", "endless line"],
)
def test_what_is_not_whole_text_is_refused(path, monkeypatch, content, message):
    monkeypatch.setattr(text_files, "LONGEST_LINE", 1000)
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        list(read_lines(path))
