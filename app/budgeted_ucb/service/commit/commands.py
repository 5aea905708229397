"""Everything that may change the database."""

from dataclasses import dataclass

from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices.requests import Delete, Register, Reset
from budgeted_ucb.storage.rows import DecisionKey


@dataclass(frozen=True, slots=True)
class Expire:
    key: DecisionKey


@dataclass(slots=True)
class InGroup:
    """A command sent with a group's key."""

    group: str
    command: Register | Decide | Feedback


Command = Register | Decide | Feedback | Reset | Delete | Expire | InGroup
