"""Reads devices."""

from budgeted_ucb.service import cursors, ids
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.devices import present, replies
from budgeted_ucb.service.devices.explain import explain
from budgeted_ucb.service.errors import DeviceDamagedError, DeviceNotFoundError
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.reads import DeviceFilter, Reader
from budgeted_ucb.storage.rows import StoredDevice


def any_device(reader: Reader, caller: Caller, device_id: str) -> StoredDevice | DamagedDevice:
    device = reader.device(device_id)
    if device is None or not caller.sees(device.group):
        raise DeviceNotFoundError(device_id)
    return device


def device(reader: Reader, caller: Caller, device_id: str) -> replies.Device:
    return present.device(_sound_device(reader, caller, device_id))


def explanation(reader: Reader, caller: Caller, device_id: str, cap: float) -> replies.Explanation:
    return explain(_sound_device(reader, caller, device_id), cap)


def _sound_device(reader: Reader, caller: Caller, device_id: str) -> StoredDevice:
    device = any_device(reader, caller, device_id)
    if isinstance(device, DamagedDevice):
        raise DeviceDamagedError(device_id)
    return device


def page(
    reader: Reader, caller: Caller, wanted: DeviceFilter, search: str, cursor: str, limit: int
) -> replies.DevicePage:
    """`search` is the start of an id, or any part of a name."""
    after = cursors.decode(cursor, ids.is_device_id) or ""
    anywhere = wanted._replace(group=caller.narrowed(wanted.group), prefix="")
    filters = _with_prefix([anywhere], wanted.prefix) if caller.sees_some_of(wanted.group) else []
    if search:
        filters = _with_prefix(filters, search) + [f._replace(name_part=search) for f in filters]
    by_id = {
        device.device_id: device
        for each in filters
        for device in reader.devices(each, after=after, limit=limit + 1)
    }
    shown = [by_id[device_id] for device_id in sorted(by_id)[:limit]]
    return {
        "items": [present.summary(each) for each in shown if isinstance(each, StoredDevice)],
        "damaged": [each.device_id for each in shown if isinstance(each, DamagedDevice)],
        "next_cursor": cursors.encode(shown[-1].device_id) if len(by_id) > limit else None,
    }


def _with_prefix(filters: list[DeviceFilter], prefix: str) -> list[DeviceFilter]:
    """Narrows each to the ids that start so, as typed or as a MAC or EUI-64 is stored."""
    spellings: list[tuple[str, str | None]] = []
    if not prefix or ids.is_device_id(prefix):
        spellings.append((prefix, None))
    if (hardware := ids.hardware_prefix(prefix)) not in (None, prefix):
        spellings.append((hardware, ids.STORED_HARDWARE_PATTERN))
    return [
        each._replace(prefix=max(each.prefix, start, key=len), pattern=each.pattern or pattern)
        for each in filters
        for start, pattern in spellings
        if start.startswith(each.prefix) or each.prefix.startswith(start)
    ]
