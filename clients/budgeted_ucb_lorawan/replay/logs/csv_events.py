"""A table with a frame counter and an SNR is a log of uplinks. This finds its columns."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables.opening import Opening
from budgeted_ucb_io.tables.rows import Row
from budgeted_ucb_io.tables.table import Table
from budgeted_ucb_io.tables.text_files import Advance, TextFile
from budgeted_ucb_lorawan.replay.logs import guessing, values
from budgeted_ucb_lorawan.replay.logs.guessing import Leaf
from budgeted_ucb_lorawan.replay.logs.sources import SOURCES, Fields, Source

Columns = Mapping[str, str]
"""The columns that the user named, by role."""
Header = tuple[list[str], Fields]

ROWS_SEEN, WIDEST_HEADER = 10, 500
NAMING = (
    "A log of uplinks needs a frame counter and an SNR. Name them with --counter-column and "
    "--snr-column, or with no header give their numbers, and those of --device-column and "
    "--dr-column or --sf-column."
)
# A table that was made from a server's events keeps some of its words.
SERVER_WORDS = {"uplink_message": SOURCES[2], "rx_info": SOURCES[0], "rxInfo": SOURCES[0]}


def find_header(file: TextFile, given: Columns, most_lacking: int = 0) -> Header | None:
    """The first row that names what `given` leaves open. It uses none of the file up."""
    lines = file.opening.replace("\0", "").splitlines(keepends=True)
    for rows in Opening(file.path, lines).rows.values():
        for place, (_, cells) in enumerate(rows):
            if 1 < len(cells) <= WIDEST_HEADER and _may_be_header(cells):
                fields = guessing.guess_fields(list(_leaves(cells, rows[place + 1 :])))
                fields = {**_device_by_id(cells, fields, rows[place + 1 :]), **fields}
                if len(guessing.NEEDED.keys() - fields.keys() - given.keys()) <= most_lacking:
                    return cells, fields
    return None


def open_table(file: TextFile, given: Columns, advance: Advance | None) -> tuple[Table, Source]:
    # With one of the two missing, the error then names only that one.
    header, guessed = find_header(file, given) or find_header(file, given, 1) or ([], {})
    if "snr" in guessed and "counter" not in {*guessed, *given}:
        raise InputError(
            f"{file.path} has an SNR but no frame counter, so its lost frames cannot be seen. "
            "If a column holds the counter, name it with --counter-column."
        )
    guessed = {role: paths for role, paths in guessed.items() if role not in given}
    if {"sf", "dr"} & given.keys():
        guessed = {role: paths for role, paths in guessed.items() if role not in ("sf", "dr")}
    named = {role: header[int(paths[0][0])] for role, paths in guessed.items()} | dict(given)
    required = [named.get(role, role) for role in guessing.NEEDED]
    table = Table(file, required, NAMING, list(given.values()), advance)
    if missing := [column for column in given.values() if column not in table.places]:
        raise InputError(f"{file.path} has no column {missing[0]}.")
    shift = table.layout.has_row_names
    fields = {
        role: tuple((int(x[0]) + shift, *x[1:]) for x in own) for role, own in guessed.items()
    }
    fields |= {role: ((table.places[column],),) for role, column in given.items()}
    server = next((x for word, x in SERVER_WORDS.items() if word in " ".join(header)), None)
    unnamed = None if "device" in fields else values.name(file.path.name)
    guess = guessing.described({role: named[role] for role in guessed})
    adr = server.adr if server else None
    return table, Source("a table", fields, adr=adr, unnamed_device=unnamed, guess=guess)


def _device_by_id(header: Sequence[str], fields: Fields, below: Sequence[Row]) -> Fields:
    """`id` may also number the rows or the uplinks. A device's goes with several counters."""
    places = [place for place, name in enumerate(header) if guessing.words(name) == ("id",)]
    if not places or "counter" not in fields:
        return {}
    place, counter = places[0], int(fields["counter"][0][0])
    pairs = {(cells[place], cells[counter]) for _, cells in below if len(cells) == len(header)}
    return {"device": ((place,),)} if 2 * len(dict(pairs)) <= len(pairs) > 0 else {}


def _may_be_header(cells: list[str]) -> bool:
    """Most of its cells are words. A line of JSON has words too, and is no table."""
    is_wordy = 2 * sum(cell.lstrip(" #_")[:1].isalpha() for cell in cells) > len(cells)
    return is_wordy and not any("{" in cell or cell.endswith(":") or '":' in cell for cell in cells)


def _leaves(header: Sequence[str], below: Sequence[Row]) -> Iterator[Leaf]:
    for place, name in enumerate(header):
        own = guessing.words(name)
        yield Leaf((place,), own)
        for _, cells in below[:ROWS_SEEN]:
            if place < len(cells) and cells[place].startswith(("{", "[")):
                with suppress(ValueError, RecursionError):
                    yield from islice(guessing.leaves(json.loads(cells[place]), (place,), own), 100)
