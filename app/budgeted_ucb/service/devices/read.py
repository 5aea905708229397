"""Reads devices."""

from math import isfinite

from budgeted_ucb.service import cursors, ids
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.devices import present, replies
from budgeted_ucb.service.devices.explain import explain
from budgeted_ucb.service.errors import DeviceDamagedError, DeviceNotFoundError
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.listing import DeviceFilter, Place
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.rows import StoredDevice


def any_device(reader: Reader, caller: Caller, device_id: str) -> StoredDevice | DamagedDevice:
    device = reader.device(device_id)
    if device is None or not caller.sees(device.group):
        raise DeviceNotFoundError(device_id)
    return device


def device(reader: Reader, caller: Caller, device_id: str) -> replies.Device:
    return present.device(sound_device(reader, caller, device_id))


def explanation(
    reader: Reader, caller: Caller, device_id: str, cap: float, allowed: list[float] | None
) -> replies.Explanation:
    return explain(sound_device(reader, caller, device_id), cap, allowed)


def sound_device(reader: Reader, caller: Caller, device_id: str) -> StoredDevice:
    device = any_device(reader, caller, device_id)
    if isinstance(device, DamagedDevice):
        raise DeviceDamagedError(device_id)
    return device


def page(
    reader: Reader,
    caller: Caller,
    wanted: DeviceFilter,
    search: str,
    sort: str,
    cursor: str,
    limit: int,
) -> replies.DevicePage:
    """`search` is the start of an id, or any part of a name."""
    position = cursors.decode(cursor, lambda text: _place(text, sort) is not None)
    after = _place(position, sort) if position else None
    anywhere = wanted._replace(group=caller.narrowed(wanted.group), prefix="")
    filters = _with_prefix([anywhere], wanted.prefix) if caller.sees_some_of(wanted.group) else []
    if search:
        filters = _with_prefix(filters, search) + [f._replace(name_part=search) for f in filters]
    found = dict(x for each in filters for x in reader.listing.page(each, sort, after, limit + 1))
    places = sorted((p for p in found if p.value is not None), reverse=sort.startswith("-"))
    places = (places + sorted(p for p in found if p.value is None))[:limit]
    shown = [found[place] for place in places]
    return {
        "items": [present.summary(each) for each in shown if isinstance(each, StoredDevice)],
        "damaged": [each.device_id for each in shown if isinstance(each, DamagedDevice)],
        "next_cursor": cursors.encode(_position(places[-1], sort)) if len(found) > limit else None,
    }


def _position(place: Place, sort: str) -> str:
    return f"{sort} {place.value} {place.device_id}" if sort else place.device_id


def _place(position: str, sort: str) -> Place | None:
    """None if it is no position in a list of this order."""
    *start, device_id = position.split(" ")
    try:
        place = Place(None if start[1:] in ([], ["None"]) else float(start[1]), device_id)
    except ValueError:
        return None
    is_sound = ids.is_device_id(device_id) and isfinite(place.value or 0)
    return place if is_sound and _position(place, sort) == position else None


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
