"""The JSON objects in a text, whether it has one on each line, an array of them, or indents."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from budgeted_ucb_sim.tables.text_files import CutShortError

# An event that a hundred gateways heard is a quarter of this.
LONGEST_OBJECT = 1 << 18
TELLING_LINES = 20
# Brackets alone, an object (perhaps after its MQTT topic), or a member of an indented one.
JSON_LINE = re.compile(r'[\[\]{},\s]+$|(?:[\[,]\s*|[\w/-]+ )?\{\s*"|"[^"]*"\s*:')
WORDY_LINE = re.compile(r"\w[^\r\n]*[\r\n]")


def is_json(opening: str) -> bool:
    """Most lines decide, since a table may have a banner in JSON, and a log a damaged line."""
    lines = [line for line in map(str.strip, opening.splitlines()) if line][:TELLING_LINES]
    return 2 * sum(bool(JSON_LINE.match(line)) for line in lines) >= max(len(lines), 1)


class Found(NamedTuple):
    value: dict[str, Any] | None
    """None if it is not valid JSON. The objects within it then follow."""
    text: str
    starts_line: bool
    wordy_lines_before: int


class JsonStream:
    def __init__(self, blocks: Iterator[str]) -> None:
        self.is_cut = False
        """Whether the compressed file ended early."""
        self._blocks = blocks
        self._has_more = True

    def __iter__(self) -> Iterator[Found]:
        decode = json.JSONDecoder().raw_decode
        text, at, wordy = "\n", 1, 0
        while True:
            start = text.find("{", at)
            end = start if start >= 0 else len(text)
            if end - at > 2:
                wordy += len(WORDY_LINE.findall(text, at, end))
            if self._has_more and len(text) - end < LONGEST_OBJECT:
                text, at = text[end - 1 :] + self._more(), 1
                continue
            if start < 0:
                return
            try:
                value, at = decode(text, start)
            except (ValueError, RecursionError):
                value, at = None, start + 1
            yield Found(value, text[start:at], text[start - 1] in "\r\n", wordy)
            wordy = 0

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
