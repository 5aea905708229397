"""What every policy is: it chooses an arm, and it learns from the outcome."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from random import Random
from typing import ClassVar, Literal, NamedTuple, Self

from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

Mode = Literal["explore", "safe", "fallback"]

# Bounds the time of `learn_lost` in a policy that takes losses one by one.
MOST_LOSSES_REPLAYED = 64


@dataclass(slots=True)
class Question:
    """One decision to make. `arms` are the allowed ones, ascending."""

    round: int
    cap: float
    arms: Sequence[int]
    tally: Tally
    seed: int
    staying: Sequence[int] = ()
    """Those of `arms` that are no change of level, the last reported first."""
    changes_left: float = inf
    """How many changes `rounds_per_change` allows now. Below 1, `arms` holds only free ones."""

    def random(self) -> Random:
        """Draws depend on seed and round alone, so restarts and replicas agree."""
        return Random(f"{self.seed}/{self.round}")


class Choice(NamedTuple):
    arm: int
    mode: Mode


@dataclass(slots=True)
class Outcome:
    """Feedback on the decision of `round`. `asked` is None if that level has since been removed.

    A report that answers no decision has round 0, and nothing `asked`.
    """

    round: int
    asked: int | None
    arm: int
    cap: float
    reward: float
    cost: float | None
    margin_db: float | None = None
    report: Report | None = None
    """The whole of it, for a policy that reads its other fields."""


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def around(mean: float | None, width: float) -> Estimate | None:
    return None if mean is None else Estimate(mean, mean - width, mean + width)


class Assessment(NamedTuple):
    """How a policy sees one arm under one cap."""

    reward: Estimate | None
    cost: Estimate | None
    eligible: bool
    reason: str


class Option(NamedTuple):
    """A knob in `policy_options`."""

    default: float
    lowest: float
    highest: float


class Policy(ABC):
    name: ClassVar[str]
    options: ClassVar[Mapping[str, Option]] = {}
    record_types: ClassVar[tuple[type[Record], ...]]
    """All of the policy's state. The constructor receives one of each, after the settings."""

    def __init__(self, settings: DeviceSettings, *records: Record) -> None:
        self.settings = settings
        self.records = records

    @classmethod
    def new(cls, settings: DeviceSettings) -> Self:
        return cls(settings, *(kind.blank(len(settings.levels)) for kind in cls.record_types))

    def reconfigured(self, settings: DeviceSettings, old_arms: Sequence[int | None]) -> "Policy":
        """Its successor. `old_arms` gives each level's former arm, or None if it is new."""
        for record in self.records:
            record.carry_over(old_arms)
        return type(self)(settings, *self.records)

    def option(self, name: str) -> float:
        return self.settings.policy_options.get(name, self.options[name].default)

    @abstractmethod
    def choose(self, question: Question) -> Choice:
        """Pick an arm, changing nothing."""

    @abstractmethod
    def learn(self, outcome: Outcome, tally: Tally) -> None:
        """Take in accepted feedback."""

    @abstractmethod
    def learn_reward(self, arm: int, reward: float) -> None:
        """Take in a reward that no device reported: a timeout's `missing_reward`."""

    @abstractmethod
    def plays(self, arm: int) -> int:
        """How many feedbacks the arm has ever had."""

    @abstractmethod
    def mean_reward(self, arm: int) -> float | None: ...

    @abstractmethod
    def mean_cost(self, arm: int) -> float | None: ...

    @abstractmethod
    def assess(self, question: Question, arm: int) -> Assessment:
        """Say why the arm is in or out of the running."""

    def remark(self, question: Question) -> str:
        """A sentence for `explain` on the choice as a whole, if there is anything to add."""
        return ""

    def learn_lost(self, arm: int, reward: float, count: int) -> None:
        """Take in packets that never arrived, each worth `reward`, in bounded time."""
        for _ in range(min(count, MOST_LOSSES_REPLAYED)):
            self.learn_reward(arm, reward)

    def fits(self, question: Question, arm: int) -> bool:
        """Whether the cap lets a device stay on the arm. If not, leaving it is a free change."""
        cost = self.expected_cost(arm)
        return cost is None or cost <= question.cap

    def expected_cost(self, arm: int) -> float | None:
        return self.mean_cost(arm)

    def decide(self, question: Question) -> Choice:
        """`choose` for real. A policy that tracks its open decisions notes the choice here."""
        return self.choose(question)
