"""What every policy is: it chooses an arm, and it learns from the outcome."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import ClassVar, Literal, NamedTuple

from budgeted_ucb.learning.record import Record
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.learning.tally import Tally

Mode = Literal["explore", "safe", "fallback"]


@dataclass(slots=True)
class Question:
    """One decision to make. `arms` are the allowed ones, ascending."""

    round: int
    cap: float
    arms: Sequence[int]
    tally: Tally
    seed: int

    def random(self) -> Random:
        """Draws depend on seed and round alone, so restarts and replicas agree."""
        return Random(f"{self.seed}/{self.round}")


class Choice(NamedTuple):
    arm: int
    mode: Mode


@dataclass(slots=True)
class Outcome:
    """Feedback on the decision of `round`. `asked` is None if that level has since been removed."""

    round: int
    asked: int | None
    arm: int
    cap: float
    reward: float
    cost: float | None


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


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
    deciding_records: ClassVar[int] = 0
    """How many records, at the end of `record_types`, `note_decision` may change."""

    def __init__(self, settings: DeviceSettings, *records: Record) -> None:
        self.settings = settings
        self.records = records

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

    def expected_cost(self, arm: int) -> float | None:
        return self.mean_cost(arm)

    def note_decision(self, question: Question, choice: Choice) -> None:  # noqa: B027
        """Called once a choice is final, for policies that track open decisions."""

    def note_settings(self, previous: DeviceSettings | None) -> None:  # noqa: B027
        """Called on registration and after a change, for policies that keep derived values."""
