"""The devices and decisions that one commit touches: loaded once, and written once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from budgeted_ucb.learning import battery, silence
from budgeted_ucb.learning.report import Report
from budgeted_ucb.learning.usage import DAY_S, DayValues
from budgeted_ucb.service import ids
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.commit.clock import Clock
from budgeted_ucb.service.commit.commands import CheckSilence, Command, Expire
from budgeted_ucb.service.decisions.requests import Decide, Feedback
from budgeted_ucb.service.devices.requests import Delete, Register, Reset, Update
from budgeted_ucb.service.errors import DeviceDamagedError, DeviceNotFoundError
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.history import Scope
from budgeted_ucb.storage.rows import DecisionKey, LockedDevice, Row, StoredDecision, StoredDevice
from budgeted_ucb.storage.writes import Writer

AnyDevice = StoredDevice | DamagedDevice | LockedDevice


class DeviceLockedError(Exception):
    """Another transaction holds the device, so its command must wait."""


class UnitOfWork:
    """A device that the caller does not see is not found, so no later refusal can reveal it."""

    def __init__(
        self,
        writer: Writer,
        commands: Sequence[Command],
        clock: Clock,
        failed: Mapping[int, DamagedDevice],
        wait_for_locks: bool,
    ) -> None:
        """`failed` holds, by uid, devices to treat as damaged although their rows can be read."""
        self._writer = writer
        names: set[str] = set()
        keys: set[DecisionKey] = set()
        requests: set[tuple[str, str]] = set()
        reporting: set[str] = set()
        uids: set[int] = set()
        sets_an_interval = False
        for command in commands:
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
            elif isinstance(command, Register | Update | Delete | Reset):
                names.add(command.device_id)
                sets_an_interval |= bool(getattr(command, "report_interval_s", None))
            elif isinstance(command, CheckSilence):
                uids.add(command.uid)

        # Devices first: their locks are what keeps the decisions read next from changing.
        locked = writer.lock_devices(names, uids | {uid for uid, _ in keys}, wait=wait_for_locks)
        loaded = [failed.get(device.uid, device) for device in locked]
        self._by_name = {device.device_id: device for device in loaded}
        self._by_uid = {device.uid: device for device in loaded}
        keys.update(
            _latest_key(d) for d in loaded if d.device_id in reporting and type(d) is StoredDevice
        )
        self._by_key = {(d.device_uid, d.round): d for d in writer.decisions_by_key(keys)}
        known = [(self._by_name[name].uid, id_) for name, id_ in requests if name in self._by_name]
        self._by_request = {
            (d.device_uid, d.request_id): d for d in writer.decisions_by_request(known)
        }

        self.now = clock.now()
        # A reset may mend a damaged device that has an interval.
        has_deadlines = sets_an_interval or any(
            type(d) is not StoredDevice or d.learner.settings.report_interval_s for d in loaded
        )
        self._uptime_s = clock.uptime.seconds(writer.uptime.read()) if has_deadlines else 0.0
        self.tag = ids.new_tag()
        """One serves all of a commit's decisions, which are kept or lost together."""
        self.latest_device: StoredDevice | None = None
        """The one last given to a handler."""
        self._added: dict[int, StoredDevice] = {}
        self._reconfigured: dict[int, StoredDevice] = {}
        self._changed: dict[int, StoredDevice] = {}
        self._removed: list[int] = []
        self.opened: list[tuple[StoredDevice, StoredDecision]] = []
        self.closed: list[StoredDecision] = []
        self.reports: defaultdict[Scope, list[DayValues]] = defaultdict(list)
        self._today = int(self.now.date // DAY_S)
        self._ended_days: list[Row] = []

    def is_taken(self, name: str) -> bool:
        """By any device at all, whether or not the caller sees it."""
        return name in self._by_name

    def device(self, caller: Caller, name: str) -> StoredDevice:
        return self._usable(self._named(caller, name))

    def find_decision(
        self, caller: Caller, key: DecisionKey | None
    ) -> tuple[StoredDevice, StoredDecision] | None:
        if key not in self._by_key or (device := self._by_uid.get(key[0])) is None:
            return None
        return (self._usable(device), self._by_key[key]) if caller.sees(device.group) else None

    def latest_decision(self, device: StoredDevice) -> StoredDecision | None:
        """For a device whose command has a `last`. None if it has had none, or that was pruned."""
        return self._by_key.get(_latest_key(device))

    def find_request(self, device: StoredDevice, request_id: str) -> StoredDecision | None:
        return self._by_request.get((device.uid, request_id))

    def add(self, device: StoredDevice) -> None:
        self._by_name[device.device_id] = self._by_uid[device.uid] = device
        self._added[device.uid] = device
        self.await_a_report(device)
        self._forecast(device)

    def reconfigure(self, device: StoredDevice) -> None:
        self._reconfigured[device.uid] = self._changed[device.uid] = device
        self._forecast(device)

    def reset(self, caller: Caller, name: str) -> StoredDevice:
        if isinstance(damaged := self._named(caller, name), DamagedDevice):
            mended = self._usable(self._writer.without_state(damaged.uid))
            self._by_name[name] = self._by_uid[damaged.uid] = mended
            for latest in self._writer.decisions_by_key([_latest_key(mended)]):
                self._by_key.setdefault(_latest_key(mended), latest)
        device = self.device(caller, name)
        device.learner = device.learner.after_reset()
        self.await_a_report(device)
        self._forecast(device)
        self._changed[device.uid] = device
        return device

    def remove(self, caller: Caller, name: str) -> None:
        if isinstance(device := self._named(caller, name), LockedDevice):
            raise DeviceLockedError
        del self._by_name[name], self._by_uid[device.uid]
        self._added.pop(device.uid, None)
        self._removed.append(device.uid)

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

    def hear(self, device: StoredDevice, report: Report, level: float) -> None:
        """Call it once the learner has taken the report, which was sent at `level`."""
        learner, usage, now = device.learner, device.usage, self.now.date
        if usage.day != self._today:
            if usage.heard:
                self._ended_days.append((device.uid, usage.day, *usage.latest_day))
            usage.start_day(self._today)
        added = usage.count(learner, report, level, now)
        self.reports[device.group, device.cohort, self._today].append(added)
        learner.tally.last_heard_at = now
        self.await_a_report(device)
        if learner.settings.battery_capacity:
            self._forecast(device)
            battery.adjust_price(learner.tally, learner.settings, now)

    def await_a_report(self, device: StoredDevice) -> None:
        silence.restart(device.learner.tally, device.learner.settings, self._uptime_s)

    def check_silence(self, uid: int) -> None:
        if uid in self._by_uid:
            self._changed[uid] = device = self._usable(self._by_uid[uid])
            silence.check(device.learner.tally, self._uptime_s)

    def save(self) -> None:
        writer = self._writer
        writer.add_decisions([decision for _, decision in self.opened])
        writer.close_decisions(self.closed)
        writer.add_days(self._ended_days, int(self.now.steady // DAY_S))
        # After its new decisions, so that they go too; before additions, which may reuse its name.
        for uid in self._removed:
            writer.remove_device(uid)
        writer.add_devices(self._added.values())
        for uid in (*self._removed, *self._added):
            self._changed.pop(uid, None)
        writer.save_settings(self._reconfigured.values())
        writer.save_progress(self._changed.values())
        writer.save_totals(len(self.opened), self.reports)

    def _forecast(self, device: StoredDevice) -> None:
        learner, usage = device.learner, device.usage
        usage.since = usage.since or self.now.date
        battery.forecast(learner.tally, learner.settings, usage, self.now.date)

    def _named(self, caller: Caller, name: str) -> AnyDevice:
        if (device := self._by_name.get(name)) is None or not caller.sees(device.group):
            raise DeviceNotFoundError(name)
        return device

    def _usable(self, device: AnyDevice) -> StoredDevice:
        if isinstance(device, StoredDevice):
            self.latest_device = device
            return device
        if isinstance(device, LockedDevice):
            raise DeviceLockedError
        raise DeviceDamagedError(device.device_id)


def _latest_key(device: StoredDevice) -> DecisionKey:
    return device.uid, device.learner.tally.rounds
