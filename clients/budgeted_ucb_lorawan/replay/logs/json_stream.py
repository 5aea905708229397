"""The JSON objects in a text, after any prefix, in time that is linear in its length."""

import ast
import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables import text_files
from budgeted_ucb_io.tables.text_files import CutShortError

# An event that a hundred gateways heard is a quarter of this.
LONGEST_OBJECT = 1 << 18
# Nearly every event fits in this. A failure costs as much as the text that the decoder was given.
USUAL_OBJECT = 1 << 13
DEEPEST = 50
TELLING_LINES = 20
OBJECT_START = re.compile(r"""\{\s{0,200}+["']""")
# Brackets alone, a line with the start of an object, or a member of an indented one.
JSON_LINE = re.compile(r'[\[\]{},\s]++$|[^{]*+\{\s*+"[^"]|"[^"]*+"\s*+:')
WORD = re.compile(r"\w")


def is_json(opening: str) -> bool:
    """Most lines decide, since a table may have a banner in JSON, and a log a damaged line."""
    lines = [line for line in map(str.strip, opening.splitlines()) if line][:TELLING_LINES]
    return 2 * sum(bool(JSON_LINE.match(line)) for line in lines) >= max(len(lines), 1)


class Found(NamedTuple):
    value: dict[str, Any] | None
    """None if it is not valid JSON. The objects within it then follow."""
    text: str
    is_within_damage: bool
    wordy_lines_before: int


class JsonStream:
    def __init__(self, path: Path, blocks: Iterator[str]) -> None:
        self.is_cut = False
        """Whether the compressed file ended early."""
        self._path, self._blocks = path, blocks
        self._has_more = True
        self._decode = json.JSONDecoder().raw_decode

    def __iter__(self) -> Iterator[Found]:
        text, at, wordy, line_length = "", 0, 0, 0
        damage_ends: list[int] = []
        while True:
            found = OBJECT_START.search(text, at)
            start = found.start() if found else max(len(text) - 256 * self._has_more, at)
            *whole_lines, rest = text[at:start].replace("\r", "\n").split("\n")
            # What is left of the line that an object ended on does not count.
            wordy += sum(bool(WORD.search(line)) for line in whole_lines[1:])
            line_length = len(rest) + (0 if whole_lines else line_length)
            if line_length > text_files.LONGEST_LINE:
                raise text_files.long_line(self._path)
            if self._has_more and len(text) - start < LONGEST_OBJECT:
                kept = max(start - 2, 0)
                text, at = text[kept:] + self._more(), start - kept
                damage_ends = [end - kept for end in damage_ends]
                continue
            if found is None:
                return
            damage_ends = [end for end in damage_ends if end > start]
            value, end = self._object_at(text, start, may_be_python=not damage_ends)
            yield Found(value, text[start:end] if value else "", bool(damage_ends), wordy)
            if value is None:
                damage_ends.append(end)
                if len(damage_ends) > DEEPEST:
                    raise self._too_deep()
            at, wordy, line_length = start + 1 if value is None else end, 0, 0

    def _object_at(
        self, text: str, start: int, may_be_python: bool
    ) -> tuple[dict[str, Any] | None, int]:
        """The object and its end, or else None and where the damage ends."""
        for size in (USUAL_OBJECT, LONGEST_OBJECT):
            piece = text[start : start + size]
            try:
                value, length = self._decode(piece)
                return value, start + length
            except json.JSONDecodeError as error:
                is_unfinished = error.msg.startswith("Unterminated") or error.pos > size - 20
                length = len(piece) if is_unfinished else error.pos
                if not is_unfinished:
                    break
            except RecursionError:
                raise self._too_deep() from None
            except ValueError:  # A number with thousands of digits.
                length = 1
                break
        if may_be_python and (piece[1] == "'" or text[max(start - 2, 0) : start] == "b'"):
            line = text[start : start + LONGEST_OBJECT].partition("\n")[0]
            return _from_python(line[: line.rfind("}") + 1]), start + max(len(line), length)
        return None, start + length

    def _more(self) -> str:
        blocks, length = [], 0
        try:
            for block in self._blocks:
                blocks.append(block)
                if (length := length + len(block)) >= LONGEST_OBJECT:
                    return "".join(blocks)
        except CutShortError:
            self.is_cut = True
        self._has_more = False
        return "".join(blocks)

    def _too_deep(self) -> InputError:
        return InputError(f"{self._path} has JSON that is nested over {DEEPEST} deep.")


def _from_python(text: str) -> dict[str, Any] | None:
    """A script may have printed the event as a dictionary, or as bytes with Python's escapes."""
    try:
        with warnings.catch_warnings(action="ignore"):
            is_bytes = text[1] != "'"
            value = (
                json.loads(ast.literal_eval(f"b'{text}'")) if is_bytes else ast.literal_eval(text)
            )
    except (ValueError, SyntaxError, TypeError, IndexError, RecursionError, MemoryError):
        return None
    return value if isinstance(value, dict) else None
