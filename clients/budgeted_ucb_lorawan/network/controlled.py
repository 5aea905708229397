"""Puts the controller's core, its plugin and the service in charge of a simulated network."""

import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from budgeted_ucb_client import ApiError, Client, DecideItem, DeviceItem, TransportError
from budgeted_ucb_lorawan import rivals
from budgeted_ucb_lorawan.control import core, plugin
from budgeted_ucb_lorawan.control.choices import Choice
from budgeted_ucb_lorawan.control.neighbours import Neighbours
from budgeted_ucb_lorawan.control.requirements import Goal, Registration
from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.network.devices import Device
from budgeted_ucb_lorawan.network.server import Heard, Session
from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.radio.limits import Accepted

T = TypeVar("T")
Plugin = Callable[[rivals.Request, Choice | None, list[float], float], Setting]
# A registration lists every level, so fewer fit in a body.
MOST_DECISIONS, MOST_REGISTRATIONS = 1000, 100


@dataclass(slots=True)
class _Record:
    device_id: str
    known: core.Known = core.Known()  # noqa: RUF009 - It is a tuple.
    choice: Choice | None = None
    registered: Registration | None = None


class Controlled:
    """A choice is needed by the device's next uplink, so until then it waits to fill a batch."""

    margin_db, keeps_every_copy = rivals.CHIRPSTACK.default_margin_db, False

    def __init__(
        self, client: Client, goal: Goal, answer: Plugin = plugin.answer, *, shared: bool = True
    ) -> None:
        """Unless the gateways are `shared`, no device's uplinks say anything of another's."""
        self._client, self._goal, self._plugin, self._is_shared = client, goal, answer, shared
        self._prefix, self._start_s = f"sim-{secrets.token_hex(4)}", time.time()
        self._neighbours = Neighbours()
        self._waiting: dict[Device, tuple[core.Step, float]] = {}
        self.records: dict[Device, _Record] = {}
        self.deaf: list[Device] = []
        """Those that were found to hear no downlinks."""

    def answer(self, session: Session, heard: Heard, request: rivals.Request) -> Setting:
        device, radio, now = session.device, session.device.plan.radio, self._start_s + heard.time_s
        if device in self._waiting or len(self._waiting) == MOST_DECISIONS:
            self._decide()
        if (record := self.records.get(device)) is None:
            record = self.records[device] = _Record(f"{self._prefix}-{len(self.records)}")
        uplink, track = self._uplink(record.device_id, session, heard, now), record.known.track
        if self._is_shared:
            self._neighbours.note(uplink)
        around = self._neighbours.around(uplink, track.uplink if track else None)
        wanted = device.plan.requirements._replace(goal=self._goal)
        stored = record.choice, Accepted()
        context = core.Context(radio, wanted, *stored, True, now, around, session.retries)
        known = core.admit(record.known, uplink, radio.region, record.choice)
        frames = session.log if core.needs_frames(known, uplink, context) else None
        self._waiting[device] = (made := core.step(known, uplink, context, frames)), now
        if made.deaf_dr is not None:
            self.deaf.append(device)
        if self._is_shared:
            self._neighbours.note_slowest_audible(uplink, made.known.basis.slowest_audible_dr)
        return self._plugin(request, record.choice, radio.ladder().powers_dbm, now)

    @contextmanager
    def registered(self) -> Iterator["Controlled"]:
        """Leaves the service as it found it, unless it has stopped answering."""
        try:
            yield self
        finally:
            with suppress(TransportError):
                for record in self.records.values():
                    if record.registered:
                        self._client.delete_device(record.device_id)

    def _decide(self) -> None:
        waiting = [(self.records[device], *rest) for device, rest in self._waiting.items()]
        self._waiting.clear()
        new = [
            (record, made.registration)
            for record, made, _ in waiting
            if record.registered != made.registration
        ]
        for start in range(0, len(new), MOST_REGISTRATIONS):
            part = new[start : start + MOST_REGISTRATIONS]
            items: list[DeviceItem] = [
                {"device_id": record.device_id, "levels": each.levels, **each.settings()}
                for record, each in part
            ]
            _sound(self._client.register_batch(items))
            for record, each in part:
                record.registered = each
        questions = [
            DecideItem(
                device_id=record.device_id,
                cap=made.registration.requirements.cap_mj,
                allowed_levels=made.offer,
                last=made.report,
            )
            for record, made, _ in waiting
        ]
        decisions = _sound(self._client.decide_batch(questions))
        for (record, made, now), decision in zip(waiting, decisions, strict=True):
            record.known, choice = core.settle(made, core.setting_for(made, decision.level), now)
            record.choice = choice or record.choice

    @staticmethod
    def _uplink(device_id: str, session: Session, heard: Heard, now: float) -> Uplink:
        device = session.device
        return Uplink(
            *("", device_id, "", "", "", {}, str(session.number), device.f_cnt, int(now * 1e9)),
            adr=True,
            confirmed=device.plan.quirks.confirms,
            dr=device.setting.dr,
            payload_bytes=device.plan.payload_bytes[len(device.frames) - 1],
            snr_db=heard.snr_db,
            relayed=False,
            gateways=tuple(map(str, heard.gateways)),
            frequency_hz=heard.channel,
            airtime_s=heard.airtime_s,
        )


def _sound(results: Sequence[T | ApiError]) -> list[T]:
    """Raises the first refusal."""
    for result in results:
        if isinstance(result, ApiError):
            raise result
    return [result for result in results if not isinstance(result, ApiError)]
