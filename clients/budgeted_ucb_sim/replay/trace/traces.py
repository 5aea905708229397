"""Reads a trace of margins, and cuts it into the runs that are played in order."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from budgeted_ucb_io.errors import InputError, printable
from budgeted_ucb_io.tables.layout import label
from budgeted_ucb_io.tables.sheets import Sheet
from budgeted_ucb_io.tables.text_files import TextFile
from budgeted_ucb_sim.replay.samples import exports
from budgeted_ucb_sim.replay.samples.setting import listed_numbers
from budgeted_ucb_sim.world.links import Floats

OFFSETS_DB = [-6.0, 0.0, 6.0]
NAMING = "Name it with --margin-column. With no header, give its number: --margin-column 1."


def read(
    path: Path | TextFile,
    margin_column: str = "margin_db",
    link_column: str | None = None,
    decimal: str | None = None,
    advance: Callable[[float], None] | None = None,
) -> dict[str, Floats]:
    """Each link's margins in the file's order, with NaN for a lost frame."""
    splitter = link_column or "link"
    sheet = Sheet(path, [margin_column], NAMING, [splitter], advance, keeps_gaps=True)
    path = sheet.path
    if exports.is_export(sheet):
        raise InputError(
            f"{path} is a decision log, and a trace needs a row for each frame, all sent at "
            "one level. Use `replay samples`."
        )
    (margins,) = sheet.read([margin_column], decimal)
    if np.isnan(margins).all():
        raise InputError(f"{path}: {label(margin_column)} is empty in every row.")
    if not sheet.has(splitter):
        if link_column:
            raise InputError(f"{path} lacks {label(link_column)}, which --link-column names.")
        return {_link_name(path.name): margins}
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(map(_link_name, sheet.texts(splitter))):
        if not name:
            where = f"{path}, line {sheet.lines[row]}"
            raise InputError(f"{where}: {label(splitter)} has no value.")
        rows.setdefault(name, []).append(row)
    return {name: margins[own] for name, own in rows.items()}


def _link_name(text: str) -> str:
    """Spellings that look alike are one link."""
    return printable(" ".join(unicodedata.normalize("NFC", text).split()))


def offsets(links: Mapping[str, Floats], given: Sequence[str]) -> dict[str, list[float]]:
    """Each of `given` is A,B,… for every link, or LINK=A,B,… for one."""
    common, own = OFFSETS_DB, {}
    for text in given:
        link, is_for_one, listed = text.rpartition("=")
        if not (values := listed_numbers(listed.split(","))):
            raise InputError(f"--offsets takes decibels as -6,0,6 or LINK=0,6, not {text}.")
        if not is_for_one:
            common = values
        elif _link_name(link) in links:
            own[_link_name(link)] = values
        else:
            raise InputError(f"No link is named {link}. The trace has {', '.join(links)}.")
    return {link: own.get(link, common) for link in links}


def stretches(margins_db: Floats, packets: int) -> list[Floats]:
    """The last one takes what is left over, so that every frame is played."""
    return np.split(margins_db, range(packets, len(margins_db) - packets + 1, packets))
