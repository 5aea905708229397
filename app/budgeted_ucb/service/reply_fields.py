"""The fields that several replies share."""

from datetime import UTC, datetime
from typing import Annotated

from budgeted_ucb.learning.policy import Mode
from budgeted_ucb.service.fields import EXAMPLE_DECISION_ID, about

DeviceName = Annotated[str, about("The device; a MAC or EUI-64 is bare and lower-case.", "pump-7")]
DecisionId = Annotated[str, about("Opaque. Send it with the feedback.", EXAMPLE_DECISION_ID)]
Round = Annotated[int, about("The decision's number for its device, from 1 with no gaps.", 41)]
Level = Annotated[float, about("A power level of the device.", 0.4)]
Branch = Annotated[
    Mode,
    about(
        "`explore` spends budget, `safe` is the best level that fits, and `fallback` is the "
        "cheapest as measured, when none is known to fit.",
        "safe",
    ),
]
Cap = Annotated[float, about("The cap that was asked about.", 0.55)]
ExpectedCost = Annotated[float | None, about("The level's predicted cost; null if unknown.", 0.4)]
Budget = Annotated[float, about("δ_t, the violation rate allowed in this round.", 0.49)]
Violations = Annotated[int, about("Measured costs that exceeded their decision's cap.", 0)]
ViolationRate = Annotated[float, about("v_t, violations over measured costs; 0 before any.", 0.0)]
NextCursor = Annotated[
    str | None, about("Pass as `cursor` for the next page. Null on the last.", "cHVtcC03")
]


def timestamp(seconds: float) -> str:
    moment = datetime.fromtimestamp(seconds, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
