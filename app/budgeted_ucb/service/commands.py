"""Everything that may change the database. Request bodies are validated straight into these."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.service.fields import (
    EXAMPLE_DECISION_ID,
    LARGEST,
    DeviceId,
    Number,
    Token,
    about,
    number,
    text,
    whole_number,
)
from budgeted_ucb.storage.rows import DecisionKey

MOST_LEVELS = 256
MOST_LOST = 1_000_000

_DEFAULTS = DeviceSettings(levels=())

Levels = Annotated[list[Number], Field(min_length=1, max_length=MOST_LEVELS, fail_fast=True)]
PolicyName = Annotated[str, text(f"one of {', '.join(POLICIES)}", f"^({'|'.join(POLICIES)})$")]
Seed = Annotated[int, whole_number("that fits 64 signed bits", -(2**63), 2**63 - 1)]
NamedDevice = Annotated[
    DeviceId, about("The device. A MAC or EUI-64 may be in any usual spelling.", "pump-7")
]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Settings(Body):
    """A device's settings. Those left out return to their defaults, but for `policy` and `seed`."""

    levels: Annotated[
        Levels,
        about(
            "Distinct power levels, in any unit and order. Until `costs` or measurements say "
            "otherwise, a higher one is taken to cost more.",
            [0.1, 0.4, 0.7, 1.0],
            json_schema_extra={"uniqueItems": True},
        ),
    ]
    costs: Annotated[
        Levels | None,
        about(
            "A datasheet cost for each level, in the same order. They may rise, fall or do both, "
            "and measurements overrule them.",
            [0.1, 0.4, 0.7, 1.0],
        ),
    ] = None
    policy: Annotated[
        PolicyName | None,
        about("How levels are chosen; `budgeted-ucb` if new. It cannot change.", "budgeted-ucb"),
    ] = None
    initial_budget: Annotated[
        float,
        number("from 0 up to but not including 1", 0, 1, below=True),
        about("δ₀, the violation rate allowed at first.", 0.5),
    ] = _DEFAULTS.initial_budget
    budget_rounds: Annotated[
        int,
        whole_number("from 1 to 1e15", 1, 10**15),
        about("T_bud, the rounds over which the budget falls to 0, where it stays.", 2000),
    ] = _DEFAULTS.budget_rounds
    risk: Annotated[
        float,
        number("from 1e-9 up to but not including 1", 1e-9, 1, below=True),
        about("The largest chance of exceeding the cap that one `safe` decision may take.", 0.05),
    ] = _DEFAULTS.risk
    cost_weight: Annotated[
        float,
        number("from 0 to 1e30", 0, LARGEST),
        about("The reward given up to save one unit of cost.", 0),
    ] = _DEFAULTS.cost_weight
    feedback_timeout_s: Annotated[
        float,
        number("above 0, up to 1e30", 0, LARGEST, above=True),
        about("How long a decision waits for feedback. Open ones keep their deadline.", 604800),
    ] = _DEFAULTS.feedback_timeout_s
    missing_reward: Annotated[
        Number | None,
        about(
            "The reward of a timeout or a lost packet. If null, only the latter is learned, as 0.",
            0,
        ),
    ] = None
    seed: Annotated[
        Seed | None, about("Fixes a random policy's choices; drawn at random if new.", 7)
    ] = None
    policy_options: Annotated[
        dict[Token, Number],
        about(
            "`cost_bonus` for `budgeted-ucb-paper`, or `epsilon` for `epsilon-greedy`.",
            {},
            max_length=16,
        ),
    ] = {}
    rounds_per_change: Annotated[
        int,
        whole_number("from 1 to 1e15", 1, 10**15),
        about(
            "Any n decisions in a row hold at most 3 + n / this many changes of level, besides "
            "those that the cap or `allowed_levels` forces.",
            1,
        ),
    ] = _DEFAULTS.rounds_per_change

    @field_validator("levels")
    @classmethod
    def _distinct(cls, levels: list[float]) -> list[float]:
        for lower, higher in pairwise(sorted(levels)):
            if lower == higher:
                raise ValueError(f"must be distinct, but {lower:g} is there twice")
        return levels

    @field_validator("costs")
    @classmethod
    def _paired(cls, costs: list[float] | None, info: ValidationInfo) -> list[float] | None:
        levels = info.data.get("levels")
        if costs is None or levels is None:
            return costs
        if len(costs) != len(levels):
            raise ValueError(f"must have one cost for each level: {len(levels)}, not {len(costs)}")
        return costs

    def for_policy(self, policy: str) -> DeviceSettings:
        values: dict[str, Any] = self.model_dump(exclude={"device_id", "seed"})
        values["policy"] = policy
        values["levels"] = tuple(sorted(self.levels))
        if self.costs is not None:
            pairs = sorted(zip(self.levels, self.costs, strict=True))
            values["costs"] = tuple(cost for _, cost in pairs)
        return DeviceSettings(**values)


class Register(Settings):
    """A device's id and settings."""

    device_id: NamedDevice


class Report(Body):
    """How a transmission went."""

    reward: Annotated[Number, about("What was gained, in any unit. More is better.", 485426.8)]
    cost: Annotated[Number | None, about("What it cost, or null if that was not measured.", 0.4)]
    level: Annotated[
        Number | None, about("The level really used, if it was not the one decided.", 0.4)
    ] = None
    margin_db: Annotated[
        Number | None,
        about(
            "How far above the receiver's floor the packet arrived, or null if unknown. The "
            "device's `levels` must then be in dB or dBm. Only the default policy uses it.",
            None,
        ),
    ] = None
    lost: Annotated[
        int,
        whole_number(f"from 0 to {MOST_LOST:,}", 0, MOST_LOST),
        about(
            "Packets sent at this level since the previous report that never arrived. Each is "
            "learned as `missing_reward`, or 0 if that is null, with no cost.",
            0,
        ),
    ] = 0


class Decide(Body):
    """Asks which level to use for one transmission."""

    device_id: NamedDevice
    cap: Annotated[Number, about("The most that it should cost, in the unit of `cost`.", 0.55)]
    request_id: Annotated[
        Token | None,
        about(
            "Makes a retry safe: the same request gets the same answer and uses no round.",
            "3f2b8c1e9a7d4e60",
        ),
    ] = None
    allowed_levels: Annotated[
        Levels | None, about("Limits this decision to some of the device's levels.", [0.1, 0.4])
    ] = None
    last: Annotated[
        Report | None,
        about(
            "The outcome of the device's most recent decision, which is learned first and closes "
            "it. If there is none, or it is closed, `level` is required.",
            {"reward": 485426.8, "cost": 0.4, "level": 0.4},
        ),
    ] = None


class _Answer(Body):
    decision_id: Annotated[Token, about("As `/decide` returned it.", EXAMPLE_DECISION_ID)]


class Feedback(Report, _Answer):
    """Reports how a transmission went."""


@dataclass(frozen=True, slots=True)
class Reset:
    device_id: str


@dataclass(frozen=True, slots=True)
class Delete:
    device_id: str


@dataclass(frozen=True, slots=True)
class Expire:
    key: DecisionKey


Command = Register | Decide | Feedback | Reset | Delete | Expire
