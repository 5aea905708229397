"""A link made from a log: each transmission is a row drawn from those of its level."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isnan, nan
from pathlib import Path
from random import Random
from statistics import fmean

import numpy as np

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables.sheets import Sheet
from budgeted_ucb_io.tables.text_files import TextFile
from budgeted_ucb_sim.replay.samples import exports
from budgeted_ucb_sim.world.links import Floats

MOST_LEVELS = 256
NAMING = (
    "Name them with --level-column, --reward-column and --cost-column. "
    "With no header, give each a number, counting from 1: --level-column 1 --reward-column 2. "
    "A log of LoRaWAN uplinks needs --counter-column and --snr-column instead."
)


@dataclass(frozen=True)
class LogFormat:
    """A column that is not named is used if the log has one by its usual name."""

    level_column: str | None
    reward_column: str
    cost_column: str | None
    bin_width: float | None
    missing_reward: float | None
    decimal: str | None
    cap_column: str | None = "cap"
    """None if the caps are not to come from the log."""


@dataclass(frozen=True)
class Rows:
    """One level's rows. A cost is NaN where it was not measured."""

    rewards: Floats
    costs: Floats


class Log:
    def __init__(
        self, path: Path | TextFile, form: LogFormat, advance: Callable[[float], None] | None = None
    ) -> None:
        level_column, cost_column = form.level_column or "level", form.cost_column or "cost"
        required = [level_column, form.reward_column, *filter(None, [form.cost_column])]
        # The service's export has both the level decided and the level really used.
        used = level_column if form.level_column else "used_level"
        optional = [used, cost_column, exports.LOST, *filter(None, [form.cap_column])]
        self.sheet = sheet = Sheet(path, required, NAMING, optional, advance)
        path = sheet.path
        columns = [level_column, used if sheet.has(used) else level_column, form.reward_column]
        columns += filter(sheet.has, [cost_column])
        decided, levels, rewards, *measured = sheet.read(columns, form.decimal)
        costs = measured[0] if measured else np.full(len(rewards), nan)
        levels = np.where(np.isnan(levels), decided, levels)
        if form.missing_reward is not None:
            rewards = np.where(np.isnan(rewards), form.missing_reward, rewards)

        lines, answered = np.asarray(sheet.lines), ~np.isnan(rewards)
        self.unanswered_lines = lines[~answered]
        if len(unknown := lines[answered & np.isnan(levels)]):
            raise InputError(f"{path}, line {unknown[0]}: {level_column} has no value.")
        if not answered.any():
            raise InputError(f"{path}: {form.reward_column} is empty in every row.")
        lost_at = exports.levels_of_losses(sheet, levels, form.decimal)
        self.lost = len(lost_at)
        if self.lost:
            levels = np.append(levels, lost_at)
            rewards = np.append(rewards, np.full(self.lost, form.missing_reward or 0.0))
            costs = np.append(costs, np.full(self.lost, nan))
            answered = np.append(answered, ~np.isnan(lost_at))
        levels = _binned(levels, form.bin_width)
        if len(distinct := np.unique(levels[answered])) > MOST_LEVELS:
            raise InputError(
                f"{path} has {len(distinct):,} levels, and a device may have {MOST_LEVELS}. "
                "Group them with a wider --bin, such as --bin 3 for steps of 3 dB."
            )
        self.levels: list[float] = distinct.tolist()
        groups = (answered & (levels == level) for level in self.levels)
        self.rows = [Rows(rewards[group], costs[group]) for group in groups]
        self.has_costs = not np.isnan(costs[answered]).all()


class MeasuredRewards:
    def __init__(self, log: Log) -> None:
        self._rewards = [rows.rewards for rows in log.rows]
        self.means: Floats = np.array([fmean(rewards) for rewards in self._rewards])

    def draw(self, arm: int, random: Random) -> float:
        return _drawn(self._rewards[arm], random)


class MeasuredLink:
    """Reward and cost come from one row, so that whatever ties them together is kept."""

    def __init__(self, log: Log) -> None:
        self._rows = log.rows
        self._costs = [np.sort(rows.costs[~np.isnan(rows.costs)]) for rows in log.rows]
        for level, costs in zip(log.levels, self._costs, strict=True):
            if not len(costs):
                raise InputError(
                    f"{log.sheet.path} has no cost for level {level:g}. Give them all with --costs."
                )
        self.mean_rewards = MeasuredRewards(log).means
        self.mean_costs: Floats = np.array([_mean(costs) for costs in self._costs])

    def transmit(self, arm: int, random: Random) -> tuple[float, float]:
        rows = self._rows[arm]
        row = random.randrange(len(rows.rewards))
        reward, cost = float(rows.rewards[row]), float(rows.costs[row])
        return reward, _drawn(self._costs[arm], random) if isnan(cost) else cost

    def chances_over(self, caps: Floats) -> Floats:
        fitting = [np.searchsorted(costs, caps, "right") / len(costs) for costs in self._costs]
        return 1 - np.column_stack(fitting)


def _drawn(values: Floats, random: Random) -> float:
    return float(values[random.randrange(len(values))])


def _mean(ascending: Floats) -> float:
    """Exact for equal values, so that a cap equal to a constant cost fits."""
    return float(ascending[0]) if ascending[0] == ascending[-1] else fmean(ascending)


def _binned(levels: Floats, width: float | None) -> Floats:
    if width is None:
        return levels + 0.0
    steps, places = np.unique(np.floor(levels / width + 0.5), return_inverse=True)
    return np.fromiter((float(f"{step * width:.12g}") for step in steps), float)[places]
