"""The costs and caps that a log is replayed under, from options, other files, or the log itself."""

from collections.abc import Sequence
from math import isnan
from pathlib import Path

import numpy as np

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables.layout import label
from budgeted_ucb_io.tables.numbers import LARGEST
from budgeted_ucb_io.tables.sheets import Sheet
from budgeted_ucb_sim.replay.samples.measured import Log, MeasuredLink, MeasuredRewards
from budgeted_ucb_sim.world import caps
from budgeted_ucb_sim.world.links import Link, ModelledLink

CAP_NAMING = "Name it with --cap-column. With no header, give its number: --cap-column 1."


def link(log: Log, given: str | None, noise: float, decimal: str | None) -> tuple[Link, str]:
    """The link, and a few words on where its costs come from."""
    if given is None and log.has_costs:
        if noise:
            raise InputError("--cost-noise goes with --costs: the log's costs have their own.")
        return MeasuredLink(log), "from the log"
    if given is None:
        costs, source = log.levels, "none in the log, so a level's cost is the level (see --costs)"
    else:
        costs, source = given_costs(log.levels, given, decimal), "given"
    return ModelledLink(MeasuredRewards(log), np.array(costs), noise), source


def given_costs(levels: Sequence[float], given: str, decimal: str | None) -> list[float]:
    """`given` is a list, or the name of a file."""
    costs = listed_numbers(given.split(",")) or _costs_in(levels, Path(given), decimal)
    if len(costs) != len(levels):
        raise InputError(
            f"--costs needs one cost for each level, in ascending order of level: "
            f"{len(levels)}, not {len(costs)}. The levels are {_listed(levels)}."
        )
    return costs


def schedule(
    log: Log, given: str | None, column: str | None, decimal: str | None
) -> tuple[caps.Schedule, str]:
    """The caps, and a few words on them."""
    if given is None:
        if column is None and not log.sheet.has("cap"):
            return caps.repeating([LARGEST]), "none in the log, so there is no limit (see --cap)"
        path = log.sheet.path
    elif bounds := listed_numbers(given.replace("..", ":").split(":")):
        if len(bounds) == 1:
            return caps.repeating(bounds), f"{bounds[0]:g} throughout"
        if len(bounds) > 2 or bounds[0] > bounds[1]:
            raise InputError("A range of caps is LOW:HIGH, such as --cap 10:30.")
        return caps.uniform(*bounds), f"drawn evenly from {bounds[0]:g} to {bounds[1]:g}"
    else:
        path = _existing(Path(given), "--cap takes a number, a range LOW:HIGH, or a CSV file")
    column = column or "cap"
    sheet = log.sheet
    if path != sheet.path or not sheet.has(column):
        sheet = Sheet(path, [column], CAP_NAMING)
    (cells,) = sheet.read([column], decimal)
    values = cells[~np.isnan(cells)]
    if not len(values):
        raise InputError(f"{path}: {column} is empty in every row.")
    about = f"{len(values):,} from {label(column)} in {path.name}, in order"
    # Each device keeps its caps, so it is given no more of a long file than it plays.
    return lambda rounds, _: np.resize(values[:rounds], rounds), about


def _costs_in(wanted: Sequence[float], path: Path, decimal: str | None) -> list[float]:
    _existing(path, "--costs takes numbers separated by commas, or a CSV file")
    sheet = Sheet(path, ["level", "cost"], "A file of costs needs those two columns.")
    table: dict[float, float] = {}
    levels, costs = sheet.read(["level", "cost"], decimal)
    for line, level, cost in zip(sheet.lines, levels.tolist(), costs.tolist(), strict=True):
        if not isnan(cost) and table.setdefault(level, cost) != cost:
            raise InputError(f"{path}, line {line}: this level already has another cost.")
    if missing := [level for level in wanted if level not in table]:
        raise InputError(f"{path} has no cost for these levels: {_listed(missing)}.")
    return [table[level] for level in wanted]


def listed_numbers(texts: list[str]) -> list[float]:
    """Empty unless every text is a number that the service would take."""
    try:
        values = [float(text) for text in texts]
    except ValueError:
        return []
    return values if all(abs(value) <= LARGEST for value in values) else []


def _existing(path: Path, forms: str) -> Path:
    if not path.exists():
        raise InputError(f"{forms}, and {path} is none of those.")
    return path


def _listed(levels: Sequence[float]) -> str:
    return ", ".join(f"{level:g}" for level in levels)
