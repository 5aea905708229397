"""The devices that this controller has in the service, and the set of a pilot that each is in."""

import asyncio
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from budgeted_ucb_client import BudgetedUcbError, Client
from budgeted_ucb_lorawan.chirpstack import notes
from budgeted_ucb_lorawan.chirpstack.journal import Journal
from budgeted_ucb_lorawan.chirpstack.options import Options
from budgeted_ucb_lorawan.pilot import verdict
from budgeted_ucb_lorawan.pilot.split import ADR, OURS, next_cohort
from budgeted_ucb_lorawan.radio.ladder import Setting


@dataclass(slots=True)
class Member:
    cohort: str | None = None
    used: Setting | None = None
    """As the service had it at the start."""


class Roster:
    def __init__(
        self, client: Client, options: Options, journal: Journal, earlier: Mapping[str, str]
    ) -> None:
        """`earlier` has each device's cohort in a pilot that began with a file."""
        self._client, self._options, self._journal = client, options, journal
        self._drawn, self._sizes = dict(earlier), Counter[str | None]()
        self._loading: asyncio.Task[BudgetedUcbError | None] | None = None
        self.members: dict[str, Member] = {}
        self.is_loaded = False

    async def load(self) -> BudgetedUcbError | None:
        """Callers share one try, and its error."""
        if self._loading is None or (self._loading.done() and not self.is_loaded):
            self._loading = asyncio.create_task(asyncio.to_thread(self._read))
        return await asyncio.shield(self._loading)

    def enrol(self, eui: str, *, in_pilot: bool) -> str | None:
        """Returns its cohort, which is the same if it leaves the pilot and returns."""
        if (member := self.members.get(eui)) is None:
            member = self.members[eui] = Member()
        share = self._options.holdout if in_pilot else None
        if bool(share) != bool(member.cohort):
            self._sizes[member.cohort] -= 1
            if member.cohort:
                self._drawn[eui], member.cohort = member.cohort, None
            elif share:
                sizes = self._sizes[OURS], self._sizes[ADR]
                member.cohort = self._drawn.get(eui) or next_cohort(eui, share, *sizes)
            self._sizes[member.cohort] += 1
        return member.cohort

    def remove(self, eui: str) -> None:
        if member := self.members.pop(eui, None):
            self._sizes[member.cohort] -= 1

    def _read(self) -> BudgetedUcbError | None:
        members, selections, has_ended = {}, self._options.selections, False
        try:
            for device in self._client.list_devices(retired=False):
                if (note := notes.recall(device.note)) and note.selection in selections:
                    goes_on = note.holdout == self._options.holdout
                    cohort = device.cohort if note.holdout and goes_on else None
                    members[device.device_id] = Member(cohort, note.used)
                    has_ended |= bool(note.holdout) and not goes_on
            if has_ended:  # Its cohorts are about to be dissolved.
                self._journal.say("The earlier pilot ends here. This is its last report.")
                for line in filter(None, verdict.lines(verdict.fetch(self._client))):
                    self._journal.say(line)
        except BudgetedUcbError as error:
            return error
        self._sizes.update(member.cohort for member in members.values())
        self.members, self.is_loaded = members, True
        return None
