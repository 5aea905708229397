"""Finds the uplink events in a text of JSON, however they are wrapped."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from budgeted_ucb_io.tables.text_files import Advance, TextFile
from budgeted_ucb_lorawan.replay.logs import guessing, values
from budgeted_ucb_lorawan.replay.logs.json_stream import JsonStream
from budgeted_ucb_lorawan.replay.logs.sources import SOURCES, Rank, Source
from budgeted_ucb_lorawan.replay.logs.uplinks import first_value

Event = dict[str, Any]

DEEPEST_WRAPPER = 4
# Guessing is slow, so a log's fields must show within this many events.
MOST_GUESSES = 200
MOST_SOURCES = 4
FIELDS_SHOWN = 12


class EventFinder:
    """One serves a whole log, which may be many files."""

    def __init__(self) -> None:
        self.worst_rank = Rank.GUESSED
        """Worse ones are not looked for."""
        self.first_unknown: str | None = None
        """What the first object that is no uplink has and lacks."""
        self._guessed: list[Source] = []
        self._guesses = 0

    def events_in(self, value: Event) -> list[tuple[Source, Event]]:
        known = list(self._known(value, DEEPEST_WRAPPER))
        if known or self.worst_rank is not Rank.GUESSED:
            return known
        source = next((each for each in self._guessed if _fits(value, each)), None)
        return [(source, value)] if source else self._guess(value)

    def _known(self, node: Any, depth: int) -> Iterator[tuple[Source, Event]]:
        if isinstance(node, str) and node.startswith("{"):
            with suppress(ValueError, RecursionError):
                node = json.loads(node)
        if isinstance(node, dict):
            keys = node.keys()
            for source in SOURCES:
                if any(keys >= mark for mark in source.marks):
                    if source.rank <= self.worst_rank:
                        yield source, node
                    return
            node = list(node.values())
        if depth and isinstance(node, list):
            for inner in node:
                if isinstance(inner, dict | list | str):
                    yield from self._known(inner, depth - 1)

    def _guess(self, event: Event) -> list[tuple[Source, Event]]:
        if self._guesses >= MOST_GUESSES or len(self._guessed) >= MOST_SOURCES:
            return []
        self._guesses += 1
        fields = guessing.guess_fields(list(guessing.leaves(event))[:500])
        if lacking := guessing.lacking(fields):
            shown = ", ".join(map(values.name, list(event)[:FIELDS_SHOWN]))
            self.first_unknown = self.first_unknown or f"has {shown}, but lacks {lacking}"
            return []
        if "*" in (path := fields["counter"][0]):  # It wraps a list of uplinks.
            items = first_value(event, [path[: path.index("*")]])
            return [found for x in items if isinstance(x, dict) for found in self.events_in(x)]
        unnamed = None if "device" in fields else "device"
        guess = guessing.described({role: str(paths[0][-1]) for role, paths in fields.items()})
        source = Source("JSON", fields, rank=Rank.GUESSED, unnamed_device=unnamed, guess=guess)
        self._guessed.append(source)
        return [(source, event)]


def stream_of(file: TextFile, advance: Advance | None) -> JsonStream:
    """A table may hold each whole event in a cell, with its quotes doubled."""
    blocks = file.blocks(advance)
    return JsonStream(file.path, _undoubled(blocks) if _is_doubled(file.opening) else blocks)


def opens_with_uplinks(file: TextFile) -> bool:
    text = file.opening.replace('""', '"') if _is_doubled(file.opening) else file.opening
    finder = EventFinder()
    return any(
        value and finder.events_in(value) for value, *_ in JsonStream(file.path, iter([text]))
    )


def _fits(event: Event, source: Source) -> bool:
    with suppress(*values.MALFORMED):
        return all(first_value(event, source.fields[role]) is not None for role in guessing.NEEDED)
    return False


def _is_doubled(opening: str) -> bool:
    return 2 * opening.count('{""') > opening.count('{"')


def _undoubled(blocks: Iterator[str]) -> Iterator[str]:
    held = ""
    for block in blocks:
        text = held + block
        held = '"' * ((len(text) - len(text.rstrip('"'))) % 2)
        yield text[: len(text) - len(held)].replace('""', '"')
