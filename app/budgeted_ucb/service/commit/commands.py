"""Everything that may change the database."""

from dataclasses import dataclass

from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices.requests import Delete, Register, Reset, Update
from budgeted_ucb.storage.rows import DecisionKey


@dataclass(frozen=True, slots=True)
class Expire:
    key: DecisionKey


@dataclass(frozen=True, slots=True)
class CheckSilence:
    uid: int


Command = Register | Update | Decide | Feedback | Reset | Delete | Expire | CheckSilence
