"""The service's own CSV export, which counts lost packets in a column and gives them no rows."""

import numpy as np

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables.sheets import Sheet
from budgeted_ucb_sim.world.links import Floats

LOST = "lost"
MOST_LOST = 10_000_000


def is_export(sheet: Sheet) -> bool:
    """Another program's `lost` column could mean anything."""
    return all(map(sheet.layout.places, ("decision_id", "used_level", LOST)))


def levels_of_losses(sheet: Sheet, levels: Floats, decimal: str | None) -> Floats:
    """One for each packet that the rows count as lost."""
    if not is_export(sheet):
        return np.empty(0)
    counts = np.nan_to_num(sheet.read([LOST], decimal)[0])
    if len(bad := np.flatnonzero((counts < 0) | (counts % 1 > 0))):
        where = f"{sheet.path}, line {sheet.lines[bad[0]]}"
        raise InputError(f"{where}: {LOST} must be a whole number, 0 or more.")
    if counts.sum() > MOST_LOST:
        raise InputError(
            f"{sheet.path} counts over {MOST_LOST:,} lost packets. Remove the rows of long outages."
        )
    return np.repeat(levels, counts.astype(int))
