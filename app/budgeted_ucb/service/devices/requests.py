"""What an operator may do to a device. Request bodies are validated straight into these."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from budgeted_ucb.learning.registry import POLICIES
from budgeted_ucb.learning.settings import DeviceSettings
from budgeted_ucb.service.fields import (
    LARGEST,
    MOST_LEVELS,
    Body,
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
ONE_FOR_EACH_LEVEL = {
    "costs": "cost",
    "level_names": "label",
    "strengths_db": "strength",
    "transmissions": "count",
}

PolicyName = Annotated[str, text(f"one of {', '.join(POLICIES)}", f"^({'|'.join(POLICIES)})$")]
Seed = Annotated[int, whole_number("that fits 64 signed bits", -(2**63), 2**63 - 1)]
Copies = Annotated[int, whole_number(f"from 1 to {MOST_TRANSMISSIONS}", 1, MOST_TRANSMISSIONS)]


class Settings(Body):
    """A device's settings. Left out, `policy`, `seed` and `group` stay, and the rest default."""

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
    ] = Field(default={})
    rounds_per_change: Annotated[
        int,
        whole_number("from 1 to 1e15", 1, 10**15),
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
        Annotated[float, number("above 0, up to 1e30", 0, LARGEST, above=True)] | None,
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
        float,
        number("from 0 to 1e30", 0, LARGEST),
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

    @property
    def names_a_group(self) -> bool:
        return "group" in self.model_fields_set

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
        levels, noun = info.data.get("levels"), ONE_FOR_EACH_LEVEL[info.field_name or ""]
        if given is not None and levels is not None and len(given) != len(levels):
            raise ValueError(
                f"must have one {noun} for each level: {len(levels)}, not {len(given)}"
            )
        return given

    def for_policy(self, policy: str) -> DeviceSettings:
        values: dict[str, Any] = self.model_dump(exclude={"device_id", "seed", "group", "name"})
        values["policy"] = policy
        ascending = sorted(range(len(self.levels)), key=self.levels.__getitem__)
        for name in ("levels", *ONE_FOR_EACH_LEVEL):
            values[name] = values[name] and tuple(values[name][place] for place in ascending)
        return DeviceSettings(**values)


class Register(Settings):
    """A device's id and settings."""

    device_id: NamedDevice


@dataclass(frozen=True, slots=True)
class Reset:
    device_id: str


@dataclass(frozen=True, slots=True)
class Delete:
    device_id: str
