"""What an operator may do to a device. Request bodies are validated straight into these."""

from collections.abc import Sized
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field, StrictBool, ValidationInfo, field_validator

from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.service.fields import (
    LARGEST,
    MOST_LEVELS,
    Body,
    Date,
    DeviceId,
    Levels,
    NamedDevice,
    Number,
    Token,
    about,
    label,
    number,
    text,
    whole_number,
)
from budgeted_ucb.storage.settings_json import MOST_TRANSMISSIONS

_DEFAULTS = DeviceSettings(levels=())
# The settings that are no concern of the learner's.
LABELS = ("name", "group", "cohort", "note", "retired")
ONE_FOR_EACH_LEVEL = {
    "costs": "cost",
    "level_names": "label",
    "strengths_db": "strength",
    "transmissions": "count",
}

PolicyName = Annotated[str, text(f"one of {', '.join(POLICIES)}", f"^({'|'.join(POLICIES)})$")]
Seed = Annotated[int, whole_number("that fits 64 signed bits", -(2**63), 2**63 - 1)]
Positive = Annotated[float, number("above 0, up to 1e30", 0, LARGEST, above=True)]
NotNegative = Annotated[float, number("from 0 to 1e30", 0, LARGEST)]
Rounds = Annotated[int, whole_number("from 1 to 1e15", 1, 10**15)]
Copies = Annotated[int, whole_number(f"from 1 to {MOST_TRANSMISSIONS}", 1, MOST_TRANSMISSIONS)]


class Settings(Body):
    """A device's settings.

    Left out, `policy`, `seed`, `group`, `cohort`, `note` and `retired` stay, and the rest default.
    """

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
        Rounds, about("T_bud, the rounds over which the budget falls to 0, where it stays.", 2000)
    ] = _DEFAULTS.budget_rounds
    risk: Annotated[
        float,
        number("from 1e-9 up to but not including 1", 1e-9, 1, below=True),
        about("The largest chance of exceeding the cap that one `safe` decision may take.", 0.05),
    ] = _DEFAULTS.risk
    cost_weight: Annotated[
        NotNegative, about("The reward given up to save one unit of cost.", 0)
    ] = _DEFAULTS.cost_weight
    feedback_timeout_s: Annotated[
        Positive,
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
    ] = Field(default={})
    rounds_per_change: Annotated[
        Rounds,
        about(
            "Any n decisions in a row hold at most 3 + n / this many changes of level, besides "
            "those that the cap or `allowed_levels` forces.",
            1,
        ),
    ] = _DEFAULTS.rounds_per_change
    target_reward: Annotated[
        Number | None,
        about(
            "The mean reward per packet to reach, lost packets included. The default policy then "
            "spends as little as it can, and ignores both prices. The cap still wins.",
            0.95,
        ),
    ] = None
    report_interval_s: Annotated[
        Positive | None,
        about("The expected time between packets. Ten of them with no report raise `silent`.", 600),
    ] = None
    name: Annotated[
        Annotated[str, label(128)] | None, about("What people call it.", "Pump at the north well")
    ] = None
    level_names: Annotated[
        Annotated[list[Annotated[str, label(32)]], Field(max_length=MOST_LEVELS, fail_fast=True)]
        | None,
        about("A label for each level, in the same order.", ["low", "medium", "high", "full"]),
    ] = None
    cost_unit: Annotated[
        Annotated[str, label(16)] | None, about("The unit of `cost` and `cap`, as a label.", "W")
    ] = None
    strengths_db: Annotated[
        Levels | None,
        about(
            "Each level's signal strength, in the same order, on any one scale in dB. Several may "
            "be equal. If null, the levels themselves are the strengths.",
            [-10, -4, -1.5, 0],
        ),
    ] = None
    transmissions: Annotated[
        Annotated[list[Copies], Field(max_length=MOST_LEVELS, fail_fast=True)] | None,
        about(
            "How often each level sends a packet, in the same order; once if null. A cost covers "
            "all the copies, and `margin_db` is that of the copy that was heard.",
            [1, 1, 1, 2],
        ),
    ] = None
    doubling_price: Annotated[
        NotNegative,
        about("The reward that doubling the cost must gain. It adds to `cost_weight`.", 0),
    ] = _DEFAULTS.doubling_price
    group: Annotated[
        DeviceId | None,
        about(
            "A site, a gateway or a customer, spelled like a device id. Null takes the device out "
            "of its group.",
            "north",
        ),
    ] = None
    cohort: Annotated[
        DeviceId | None,
        about("A label for comparing devices, spelled like a group. It gives no access.", "pilot"),
    ] = None
    note: Annotated[
        Annotated[str, label(256)] | None, about("Free text.", "Behind a steel door")
    ] = None
    retired: Annotated[
        StrictBool,
        about("It is then never flagged. It keeps its records, and is still answered.", False),
    ] = False
    battery_capacity: Annotated[
        Positive | None,
        about("What its battery may spend from registration on, in the unit of its costs.", 5e7),
    ] = None
    idle_cost_per_day: Annotated[
        NotNegative, about("What it spends in a day without sending.", 0)
    ] = _DEFAULTS.idle_cost_per_day
    battery_until: Annotated[
        Date | None, about("The date that its battery should last to.", "2035-01-31")
    ] = None

    @field_validator("levels")
    @classmethod
    def _distinct(cls, levels: list[float]) -> list[float]:
        for lower, higher in pairwise(sorted(levels)):
            if lower == higher:
                raise ValueError(f"must be distinct, but {lower:g} is there twice")
        return levels

    @field_validator(*ONE_FOR_EACH_LEVEL)
    @classmethod
    def _paired(cls, given: list[Any] | None, info: ValidationInfo) -> list[Any] | None:
        if fault := unpaired(info.field_name or "", given, info.data.get("levels")):
            raise ValueError(fault)
        return given


class Register(Settings):
    """A device's id and settings."""

    device_id: NamedDevice


class Changes(Settings):
    """Some of a device's settings. The others stay as they are."""

    levels: Annotated[
        Levels,
        about("Distinct power levels. Those that remain keep their costs and labels.", [0.1, 0.4]),
    ] = Field(default_factory=lambda: None)  # type: ignore[arg-type]


class Update(Changes):
    device_id: NamedDevice


def unpaired(name: str, given: Sized | None, levels: Sized | None) -> str | None:
    """What is wrong with a list that must have one item for each level."""
    if given is None or levels is None or len(given) == len(levels):
        return None
    return (
        f"must have one {ONE_FOR_EACH_LEVEL[name]} for each level: {len(levels)}, not {len(given)}"
    )


@dataclass(frozen=True, slots=True)
class Reset:
    device_id: str


@dataclass(frozen=True, slots=True)
class Delete:
    device_id: str
