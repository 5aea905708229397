"""Everything that only looks: devices, their logs, and the fleet.

`within` is the group of the caller's key, if it has one. No other device exists for that caller.
"""

from budgeted_ucb.service import cursors, ids, presenting
from budgeted_ucb.service.devices import replies
from budgeted_ucb.service.errors import DeviceDamagedError, DeviceNotFoundError
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.rows import StoredDevice, Totals


def stored_device(reader: Reader, device_id: str, within: str | None = None) -> StoredDevice:
    device = any_device(reader, device_id, within)
    if isinstance(device, DamagedDevice):
        raise DeviceDamagedError(device_id)
    return device


def any_device(reader: Reader, device_id: str, within: str | None) -> StoredDevice | DamagedDevice:
    device = reader.device(device_id)
    if device is None or within not in (None, device.group):
        raise DeviceNotFoundError(device_id)
    return device


def devices(
    reader: Reader,
    prefix: str,
    cursor: str | None,
    limit: int,
    needing_attention: bool,
    group: str | None = None,
    within: str | None = None,
) -> replies.DevicePage:
    after = cursors.decode(cursor, ids.is_device_id) or ""
    searches: list[tuple[str, str | None]] = []
    if not prefix or ids.is_device_id(prefix):
        searches.append((prefix, None))
    if (hardware := ids.hardware_prefix(prefix)) not in (None, prefix):
        searches.append((hardware, ids.STORED_HARDWARE_PATTERN))
    if _is_hidden(group, within):
        searches.clear()
    found = [
        device
        for start, pattern in searches
        for device in reader.devices(
            prefix=start,
            pattern=pattern,
            after=after,
            needing_attention=needing_attention,
            group=within or group,
            limit=limit + 1,
        )
    ]
    found.sort(key=lambda device: device.device_id)
    page = found[:limit]
    return {
        "items": [presenting.summary(each) for each in page if isinstance(each, StoredDevice)],
        "damaged": [each.device_id for each in page if isinstance(each, DamagedDevice)],
        "next_cursor": cursors.encode(found[limit - 1].device_id) if len(found) > limit else None,
    }


def decisions(
    reader: Reader,
    device: StoredDevice | DamagedDevice,
    cursor: str | None,
    limit: int,
    newest_first: bool,
    within: str | None = None,
) -> replies.LogPage:
    after = cursors.decode(cursor, lambda text: text.isdigit() and len(text) <= 18)
    found = reader.decisions(
        device.uid,
        after=int(after) if after else None,
        newest_first=newest_first,
        limit=limit + 1,
        group=within,
    )
    return {
        "items": [presenting.log_entry(device.device_id, decision) for decision in found[:limit]],
        "next_cursor": cursors.encode(str(found[limit - 1].round)) if len(found) > limit else None,
    }


def fleet(reader: Reader, group: str | None = None, within: str | None = None) -> replies.Fleet:
    if _is_hidden(group, within):
        totals = Totals.of([])
    elif wanted := within or group:
        totals = reader.totals_of(wanted)
    else:
        totals = reader.totals()
    return {
        "devices": totals.devices,
        "needing_attention": totals.needing_attention,
        "decisions": totals.decisions,
        "violations": totals.violations,
        "violation_rate": _rate(totals.violations, totals.measured),
        "healthy_violation_rate": _rate(totals.healthy_violations, totals.healthy_measured),
    }


def _is_hidden(group: str | None, within: str | None) -> bool:
    return within is not None and group not in (None, within)


def _rate(violations: int, measured: int) -> float:
    return violations / measured if measured else 0.0
