"""A link made from a log: each transmission is a row drawn from those of its level."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import floor
from pathlib import Path
from random import Random
from statistics import fmean

import numpy as np

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.links import Floats
from budgeted_ucb_sim.replay.sheets import Sheet

MOST_LEVELS = 256
NAMING = "Name them with --level-column, --reward-column and --cost-column."


@dataclass(frozen=True)
class LogFormat:
    """A column that is not named is used if the log has one by its usual name."""

    level_column: str | None
    reward_column: str
    cost_column: str | None
    bin_width: float | None
    missing_reward: float | None
    decimal: str | None


@dataclass
class Rows:
    """One level's rows. A cost is None where it was not measured."""

    rewards: list[float] = field(default_factory=list)
    costs: list[float | None] = field(default_factory=list)


class Log:
    def __init__(self, path: Path, form: LogFormat) -> None:
        level_column, cost_column = form.level_column or "level", form.cost_column or "cost"
        required = [level_column, form.reward_column, *filter(None, [form.cost_column])]
        self.sheet = sheet = Sheet(path, required, NAMING)
        # The service's export has both the level decided and the level really used.
        used = "used_level" if not form.level_column and sheet.has("used_level") else level_column
        costs = [cost_column] if sheet.has(cost_column) else []
        rows = sheet.read([level_column, used, form.reward_column, *costs], form.decimal)

        by_level: defaultdict[float, Rows] = defaultdict(Rows)
        self.unanswered_lines: list[int] = []
        for line, (decided, level, reward, *cost) in rows.items():
            level = decided if level is None else level
            reward = form.missing_reward if reward is None else reward
            if reward is None:
                self.unanswered_lines.append(line)
            elif level is None:
                raise SimulationError(f"{path}, line {line}: {level_column} has no value.")
            else:
                group = by_level[_binned(level, form.bin_width)]
                group.rewards.append(reward)
                group.costs.append(cost[0] if cost else None)
        if not by_level:
            raise SimulationError(f"{path}: {form.reward_column} is empty in every row.")
        if len(by_level) > MOST_LEVELS:
            raise SimulationError(
                f"{path} has {len(by_level):,} levels, and a device may have {MOST_LEVELS}. "
                "Group them with a wider --bin, such as --bin 3 for steps of 3 dB."
            )
        self.levels = sorted(by_level)
        self.rows = [by_level[level] for level in self.levels]
        self.has_costs = any(cost is not None for rows in self.rows for cost in rows.costs)


class MeasuredRewards:
    def __init__(self, log: Log) -> None:
        self._rewards = [rows.rewards for rows in log.rows]
        self.means: Floats = np.array([fmean(rewards) for rewards in self._rewards])

    def draw(self, arm: int, random: Random) -> float:
        return random.choice(self._rewards[arm])


class MeasuredLink:
    """Reward and cost come from one row, so that whatever ties them together is kept."""

    def __init__(self, log: Log) -> None:
        self._rows = log.rows
        self._costs = [sorted(c for c in rows.costs if c is not None) for rows in log.rows]
        for level, costs in zip(log.levels, self._costs, strict=True):
            if not costs:
                raise SimulationError(
                    f"{log.sheet.path} has no cost for level {level:g}. Give them all with --costs."
                )
        self.mean_rewards = MeasuredRewards(log).means
        self.mean_costs: Floats = np.array([_mean(costs) for costs in self._costs])

    def transmit(self, arm: int, random: Random) -> tuple[float, float]:
        rows = self._rows[arm]
        row = random.randrange(len(rows.rewards))
        cost = rows.costs[row]
        return rows.rewards[row], random.choice(self._costs[arm]) if cost is None else cost

    def chances_over(self, caps: Floats) -> Floats:
        fitting = [np.searchsorted(costs, caps, "right") / len(costs) for costs in self._costs]
        return 1 - np.column_stack(fitting)


def _mean(ascending: Sequence[float]) -> float:
    """Exact for equal values, so that a cap equal to a constant cost fits."""
    return ascending[0] if ascending[0] == ascending[-1] else fmean(ascending)


def _binned(level: float, width: float | None) -> float:
    if width is None:
        return level + 0.0
    return float(f"{floor(level / width + 0.5) * width:.12g}")
