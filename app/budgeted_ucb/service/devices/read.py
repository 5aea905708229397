"""Reads devices."""

from budgeted_ucb.service import cursors, ids
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.devices import present, replies
from budgeted_ucb.service.devices.explain import explain
from budgeted_ucb.service.errors import DeviceDamagedError, DeviceNotFoundError
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.reads import Reader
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
    reader: Reader,
    caller: Caller,
    prefix: str,
    needing_attention: bool,
    group: str | None,
    cursor: str | None,
    limit: int,
) -> replies.DevicePage:
    after = cursors.decode(cursor, ids.is_device_id) or ""
    searches: list[tuple[str, str | None]] = []
    if not prefix or ids.is_device_id(prefix):
        searches.append((prefix, None))
    if (hardware := ids.hardware_prefix(prefix)) not in (None, prefix):
        searches.append((hardware, ids.STORED_HARDWARE_PATTERN))
    if not caller.sees_some_of(group):
        searches.clear()
    found = [
        device
        for start, pattern in searches
        for device in reader.devices(
            prefix=start,
            pattern=pattern,
            after=after,
            needing_attention=needing_attention,
            group=caller.narrowed(group),
            limit=limit + 1,
        )
    ]
    found.sort(key=lambda device: device.device_id)
    shown = found[:limit]
    return {
        "items": [present.summary(each) for each in shown if isinstance(each, StoredDevice)],
        "damaged": [each.device_id for each in shown if isinstance(each, DamagedDevice)],
        "next_cursor": cursors.encode(found[limit - 1].device_id) if len(found) > limit else None,
    }
