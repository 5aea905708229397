"""Everything that only looks: devices, their logs, and the fleet."""

import base64
import binascii
from collections.abc import Callable

from budgeted_ucb.service import ids, presenting, replies
from budgeted_ucb.service.errors import DeviceDamagedError, DeviceNotFoundError, InvalidRequestError
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.reader import Reader
from budgeted_ucb.storage.rows import StoredDevice


def stored_device(reader: Reader, device_id: str) -> StoredDevice:
    device = any_device(reader, device_id)
    if isinstance(device, DamagedDevice):
        raise DeviceDamagedError(device_id)
    return device


def any_device(reader: Reader, device_id: str) -> StoredDevice | DamagedDevice:
    device = reader.device(device_id)
    if device is None:
        raise DeviceNotFoundError(device_id)
    return device


def devices(
    reader: Reader, prefix: str, cursor: str | None, limit: int, needing_attention: bool
) -> replies.DevicePage:
    after = _decode(cursor, ids.is_device_id) or ""
    searches: list[tuple[str, str | None]] = []
    if not prefix or ids.is_device_id(prefix):
        searches.append((prefix, None))
    if (hardware := ids.hardware_prefix(prefix)) not in (None, prefix):
        searches.append((hardware, ids.STORED_HARDWARE_PATTERN))
    found = [
        device
        for start, pattern in searches
        for device in reader.devices(
            prefix=start,
            pattern=pattern,
            after=after,
            needing_attention=needing_attention,
            limit=limit + 1,
        )
    ]
    found.sort(key=lambda device: device.device_id)
    page = found[:limit]
    return {
        "items": [presenting.summary(each) for each in page if isinstance(each, StoredDevice)],
        "damaged": [each.device_id for each in page if isinstance(each, DamagedDevice)],
        "next_cursor": _encode(found[limit - 1].device_id) if len(found) > limit else None,
    }


def decisions(
    reader: Reader,
    device: StoredDevice | DamagedDevice,
    cursor: str | None,
    limit: int,
    newest_first: bool,
) -> replies.LogPage:
    after = _decode(cursor, lambda text: text.isdigit() and len(text) <= 18)
    found = reader.decisions(
        device.uid, after=int(after) if after else None, newest_first=newest_first, limit=limit + 1
    )
    return {
        "items": [presenting.log_entry(device.device_id, decision) for decision in found[:limit]],
        "next_cursor": _encode(str(found[limit - 1].round)) if len(found) > limit else None,
    }


def fleet(reader: Reader) -> replies.Fleet:
    totals = reader.totals()
    return {
        "devices": totals.devices,
        "needing_attention": totals.needing_attention,
        "decisions": totals.decisions,
        "violations": totals.violations,
        "violation_rate": _rate(totals.violations, totals.measured),
        "healthy_violation_rate": _rate(totals.healthy_violations, totals.healthy_measured),
    }


def _rate(violations: int, measured: int) -> float:
    return violations / measured if measured else 0.0


def _encode(position: str) -> str:
    return base64.urlsafe_b64encode(position.encode()).decode().rstrip("=")


def _decode(cursor: str | None, is_position: Callable[[str], bool]) -> str | None:
    if not cursor:
        return None
    try:
        position = base64.urlsafe_b64decode(cursor + "==").decode("ascii")
    except (binascii.Error, ValueError):
        position = ""
    if not is_position(position) or _encode(position) != cursor:
        raise InvalidRequestError([("/cursor", "must be a next_cursor from this list, unchanged")])
    return position
