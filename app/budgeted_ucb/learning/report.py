"""How one transmission went. It travels from the request to the learner and the log."""

from typing import NamedTuple


class Report(NamedTuple):
    """A new field goes last and has a default, which older stored reports then get."""

    reward: float
    cost: float | None
    level: float | None = None
    """The one really used. None means the one decided."""
    margin_db: float | None = None
    lost: int = 0
    excused: int = 0
    """Packets missed for a cause that is not the link's. They are counted, and teach nothing."""
