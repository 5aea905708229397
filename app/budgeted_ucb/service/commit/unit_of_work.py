"""The devices and decisions that one group of commands touches: loaded once, written once."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

from budgeted_ucb.service import ids
from budgeted_ucb.service.commit.clock import Clock
from budgeted_ucb.service.commit.commands import Command, Expire, InGroup
from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices.requests import Delete, Register, Reset
from budgeted_ucb.service.errors import DeviceDamagedError, DeviceNotFoundError
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.rows import DecisionKey, StoredDecision, StoredDevice, Totals
from budgeted_ucb.storage.writes import Writer


class Ledger:
    def __init__(
        self,
        writer: Writer,
        commands: Sequence[Command],
        clock: Clock,
        failed: Mapping[int, DamagedDevice],
    ) -> None:
        """`failed` holds, by uid, devices to treat as damaged although their rows can be read."""
        self._writer = writer
        self.now = clock.now()
        self.tag = ids.new_tag()
        """One serves all of a group's decisions, which are kept or lost together."""
        self.in_hand: StoredDevice | None = None
        """The device last given to a handler."""
        names: set[str] = set()
        keys: set[DecisionKey] = set()
        requests: set[tuple[str, str]] = set()
        reporting: set[str] = set()
        for sent in commands:
            command = sent.command if type(sent) is InGroup else sent
            if type(command) is Decide:
                names.add(command.device_id)
                if command.last is not None:
                    reporting.add(command.device_id)
                if command.request_id is not None:
                    requests.add((command.device_id, command.request_id))
            elif type(command) is Feedback:
                if key := ids.decision_key(command.decision_id):
                    keys.add(key)
            elif isinstance(command, Expire):
                keys.add(command.key)
            elif isinstance(command, Register | Delete | Reset):
                names.add(command.device_id)

        # Devices first: their locks are what keeps the decisions read next from changing.
        locked = writer.lock_devices(names, {uid for uid, _ in keys})
        loaded = [failed.get(device.uid, device) for device in locked]
        self._by_name = {device.device_id: device for device in loaded}
        self._by_uid = {device.uid: device for device in loaded}
        keys.update(
            _latest_key(d)
            for d in loaded
            if d.device_id in reporting and isinstance(d, StoredDevice)
        )
        self._by_key = {(d.device_uid, d.round): d for d in writer.decisions_by_key(keys)}
        known = [(self._by_name[name].uid, id_) for name, id_ in requests if name in self._by_name]
        self._by_request = {
            (d.device_uid, d.request_id): d for d in writer.decisions_by_request(known)
        }

        self._totals_before = _totals(loaded)
        self._added: dict[int, StoredDevice] = {}
        self._reconfigured: dict[int, StoredDevice] = {}
        self._changed: dict[int, StoredDevice] = {}
        self._removed: list[StoredDevice | DamagedDevice] = []
        self._lost_shares: list[Totals | None] = []
        """What damaged devices that were mended or removed had added to the totals."""
        self.opened: list[tuple[StoredDevice, StoredDecision]] = []
        self.closed: list[StoredDecision] = []

    def is_outside(self, group: str, name_or_uid: str | int) -> bool:
        """Whether there is such a device, damaged or not, and it is not in `group`."""
        if isinstance(name_or_uid, str):
            device = self._by_name.get(name_or_uid)
        else:
            device = self._by_uid.get(name_or_uid)
        return device is not None and device.group != group

    def find_device(self, name: str) -> StoredDevice | None:
        return self._hand_out(self._by_name[name]) if name in self._by_name else None

    def device(self, name: str) -> StoredDevice:
        try:
            return self._hand_out(self._by_name[name])
        except KeyError:
            raise DeviceNotFoundError(name) from None

    def find_decision(self, key: DecisionKey | None) -> tuple[StoredDevice, StoredDecision] | None:
        if key not in self._by_key or key[0] not in self._by_uid:
            return None
        return self._hand_out(self._by_uid[key[0]]), self._by_key[key]

    def latest_decision(self, device: StoredDevice) -> StoredDecision | None:
        """For a device whose command has a `last`. None if it has had none, or that was pruned."""
        return self._by_key.get(_latest_key(device))

    def find_request(self, device: StoredDevice, request_id: str) -> StoredDecision | None:
        return self._by_request.get((device.uid, request_id))

    def add(self, device: StoredDevice) -> None:
        self._by_name[device.device_id] = self._by_uid[device.uid] = device
        self._added[device.uid] = device

    def reconfigure(self, device: StoredDevice) -> None:
        self._reconfigured[device.uid] = self._changed[device.uid] = device

    def reset(self, name: str) -> StoredDevice:
        if isinstance(damaged := self._by_name.get(name), DamagedDevice):
            mended = self._hand_out(self._writer.without_state(damaged.uid))
            self._lost_shares.append(self._writer.share_of_totals(damaged.uid))
            self._by_name[name] = self._by_uid[damaged.uid] = mended
            for latest in self._writer.decisions_by_key([_latest_key(mended)]):
                self._by_key.setdefault(_latest_key(mended), latest)
        device = self.device(name)
        device.learner = device.learner.after_reset()
        self._changed[device.uid] = device
        return device

    def remove(self, name: str) -> None:
        if (device := self._by_name.pop(name, None)) is None:
            raise DeviceNotFoundError(name)
        del self._by_uid[device.uid]
        self._added.pop(device.uid, None)
        self._removed.append(device)

    def open(self, device: StoredDevice, decision: StoredDecision) -> None:
        self._changed[device.uid] = device
        self._by_key[device.uid, decision.round] = decision
        if decision.request_id is not None:
            self._by_request[device.uid, decision.request_id] = decision
        self.opened.append((device, decision))

    def close(self, device: StoredDevice, decision: StoredDecision) -> None:
        decision.expires_at, decision.closed_at = None, max(self.now.date, decision.decided_at)
        self._changed[device.uid] = device
        self.closed.append(decision)

    def save(self) -> None:
        writer = self._writer
        writer.add_decisions([decision for _, decision in self.opened])
        writer.close_decisions(self.closed)
        # After its new decisions, so that they go too; before additions, which may reuse its name.
        shares = self._lost_shares
        for device in self._removed:
            if isinstance(device, DamagedDevice):
                shares.append(writer.share_of_totals(device.uid))
            writer.remove_device(device.uid)
        writer.add_devices(self._added.values())
        writer.save_settings(self._reconfigured.values())
        writer.save_progress(self._changed.values())
        after = _totals(self._by_uid.values())._replace(decisions=len(self.opened))
        writer.add_to_totals(
            reduce(Totals.minus, filter(None, shares), after.minus(self._totals_before))
        )
        if None in shares:
            writer.recount_totals()

    def _hand_out(self, device: StoredDevice | DamagedDevice) -> StoredDevice:
        if isinstance(device, DamagedDevice):
            raise DeviceDamagedError(device.device_id)
        self.in_hand = device
        return device


def _latest_key(device: StoredDevice) -> DecisionKey:
    return device.uid, device.learner.tally.rounds


def _totals(devices: Iterable[StoredDevice | DamagedDevice]) -> Totals:
    """A damaged device cannot change, so it is left out both before and after."""
    learners = (device.learner for device in devices if isinstance(device, StoredDevice))
    return Totals.of((x.needs_attention, x.tally.measured, x.tally.violations) for x in learners)
