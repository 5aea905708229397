"""What a gateway asks and reports. Request bodies are validated straight into these."""

from operator import attrgetter
from typing import Annotated

from budgeted_ucb.learning.report import Report
from budgeted_ucb.service.fields import (
    EXAMPLE_DECISION_ID,
    Body,
    Levels,
    NamedDevice,
    Number,
    Token,
    about,
    whole_number,
)

MOST_LOST = 1_000_000
Packets = Annotated[int, whole_number(f"from 0 to {MOST_LOST:,}", 0, MOST_LOST)]
_report_values = attrgetter(*Report._fields)


class ReportFields(Body):
    """How a transmission went."""

    reward: Annotated[Number, about("What was gained, in any unit. More is better.", 485426.8)]
    cost: Annotated[Number | None, about("What it cost, or null if that was not measured.", 0.4)]
    level: Annotated[
        Number | None, about("The level really used, if it was not the one decided.", 0.4)
    ] = None
    margin_db: Annotated[
        Number | None,
        about(
            "How far above the receiver's floor the packet arrived, or null if unknown. The device "
            "then needs `strengths_db`, or `levels` in dB or dBm. Only the default policy uses it.",
            None,
        ),
    ] = None
    lost: Annotated[
        Packets,
        about(
            "Packets sent at this level since the previous report that never arrived. Each is "
            "learned as `missing_reward`, or 0 if that is null, with no cost.",
            0,
        ),
    ] = 0
    excused: Annotated[
        Packets,
        about(
            "Packets sent since the previous report and missed for a cause that is not the link's, "
            "such as a receiver that was down. They are not in `lost`, and teach nothing.",
            0,
        ),
    ] = 0

    def report(self) -> Report:
        return Report._make(_report_values(self))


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
        ReportFields | None,
        about(
            "The outcome of the device's most recent decision, which is learned first and closes "
            "it. If there is none, or it is closed, `level` is required.",
            {"reward": 485426.8, "cost": 0.4, "level": 0.4},
        ),
    ] = None


class _Answer(Body):
    decision_id: Annotated[Token, about("As `/decide` returned it.", EXAMPLE_DECISION_ID)]


class Feedback(ReportFields, _Answer):
    """Reports how a transmission went."""
