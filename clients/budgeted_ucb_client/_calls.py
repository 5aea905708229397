"""Each call as plain data, written once for the blocking and the async client."""

import json
import secrets
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Generic, NamedTuple, TypeVar, Unpack
from urllib.parse import quote, urlencode

from budgeted_ucb_client._errors import ApiError
from budgeted_ucb_client._models import (
    Attention,
    Comparison,
    DecideItem,
    Decision,
    Device,
    DeviceChanges,
    DeviceItem,
    DeviceSettings,
    Explanation,
    FeedbackItem,
    Fleet,
    HistoryDay,
    LogEntry,
    Receipt,
    Report,
    parse_comparison,
    parse_decision,
    parse_device,
    parse_explanation,
    parse_fleet,
    parse_history,
    parse_log_entry,
    parse_receipt,
)

T = TypeVar("T")

PAGE_SIZE = 500


@dataclass(frozen=True)
class Call(Generic[T]):
    method: str
    path: str
    parse: Callable[[Any], T]
    body: bytes | None = None


class Page(NamedTuple, Generic[T]):
    items: list[T]
    next_call: "Call[Page[T]] | None"


def register(
    device_id: str, levels: Sequence[float], **settings: Unpack[DeviceSettings]
) -> Call[Device]:
    """Register a device, or replace its settings. Repeating it changes nothing."""
    return Call("PUT", _path(device_id), parse_device, _encode({"levels": levels, **settings}))


def update_device(device_id: str, **changes: Unpack[DeviceChanges]) -> Call[Device]:
    """Change the settings that are named, and leave the others as they are."""
    return Call("PATCH", _path(device_id), parse_device, _encode(changes))


def get_device(device_id: str) -> Call[Device]:
    """A device's settings, its counts, and what it has measured at each level."""
    return Call("GET", _path(device_id), parse_device)


def list_devices(
    *,
    prefix: str | None = None,
    search: str | None = None,
    group: str | None = None,
    attention: Attention | None = None,
    needs_attention: bool = False,
    cohort: str | None = None,
    retired: bool | None = None,
    sort: str | None = None,
) -> Call[Page[Device]]:
    """Iterate over devices in order of `sort` or id, with empty `arms`, fetching pages as needed.

    `search` is the start of an id, or any part of a name. Damaged devices are left out, and named
    in a warning.
    """

    def parse(reply: Any) -> list[Device]:
        if damaged := reply.get("damaged"):
            warnings.warn(f"These devices are damaged: {', '.join(damaged)}", stacklevel=1)
        return [parse_device({**item, "arms": []}) for item in reply["items"]]

    query = {"prefix": prefix, "search": search, "group": group, "attention": attention}
    more = {"needs_attention": int(needs_attention), "retired": retired}
    return _page("/devices", {**query, "cohort": cohort, "sort": sort, **more}, parse)


def list_decisions(device_id: str, *, newest_first: bool = False) -> Call[Page[LogEntry]]:
    """Iterate over a device's log, as far back as it is retained. Pages are fetched as needed."""
    path, query = _path(device_id) + "/decisions", {"order": "desc" if newest_first else "asc"}
    return _page(path, query, lambda reply: list(map(parse_log_entry, reply["items"])))


def explain(
    device_id: str, cap: float, *, allowed_levels: Sequence[float] | None = None
) -> Call[Explanation]:
    """The level that this cap would get now, and why each level is in or out. Changes nothing."""
    query = {"cap": cap, "allowed_levels": allowed_levels}
    return Call("GET", _url(_path(device_id) + "/explain", query), parse_explanation)


def get_history(device_id: str, *, days: int | None = None) -> Call[list[HistoryDay]]:
    """What a device reported on each UTC day, oldest first. By default it covers 90 days."""
    return Call("GET", _url(_path(device_id) + "/history", {"days": days}), parse_history)


def get_fleet_history(
    *, group: str | None = None, cohort: str | None = None, days: int | None = None
) -> Call[list[HistoryDay]]:
    """The same, summed over all devices, or over those of a group or a cohort."""
    query = {"group": group, "cohort": cohort, "days": days}
    return Call("GET", _url("/fleet/history", query), parse_history)


def compare_cohorts(
    cohort: str,
    against: str,
    *,
    group: str | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
) -> Call[Comparison]:
    """Delivery, cost and changes of level in two cohorts, with 95% bounds on each difference."""
    query = {"cohort": cohort, "against": against, "group": group, "since": since, "until": until}
    return Call("GET", _url("/fleet/comparison", query), parse_comparison)


def get_fleet(*, group: str | None = None) -> Call[Fleet]:
    """Figures for all devices, or for a group."""
    return Call("GET", _url("/fleet", {"group": group}), parse_fleet)


def reset_device(device_id: str) -> Call[Device]:
    """Forget what a device has learned. Its settings, log, counts and open decisions stay."""
    return Call("POST", _path(device_id) + "/reset", parse_device)


def delete_device(device_id: str) -> Call[None]:
    """Delete a device, what it has learned, and its decisions."""
    return Call("DELETE", _path(device_id), lambda _: None)


def decide(
    device_id: str,
    cap: float,
    *,
    request_id: str | None = None,
    allowed_levels: Sequence[float] | None = None,
    last: Report | None = None,
) -> Call[Decision]:
    """Choose a level, after learning `last`: the outcome of the device's latest decision.

    A `request_id` is made up if none is given, so retries use no round and learn nothing twice.
    """
    item = DecideItem(
        device_id=device_id, cap=cap, request_id=request_id, allowed_levels=allowed_levels
    )
    if last is not None:  # An older service refuses a field that it does not know, even as null.
        item["last"] = last
    return Call("POST", "/decide", parse_decision, _encode(_identified(item)))


def feedback(
    decision_id: str,
    reward: float,
    cost: float | None,
    *,
    level: float | None = None,
    margin_db: float | None = None,
    lost: int = 0,
    excused: int = 0,
) -> Call[Receipt]:
    """Report how it went. `cost` is None if not measured; `level` is the one really used.

    `margin_db` is how far above the receiver's floor the packet arrived, and `lost` how many were
    sent at this level since the previous report and never arrived. `excused` counts, apart from
    those, the ones missed for a cause that is not the link's, such as a receiver that was down.
    """
    item = FeedbackItem(decision_id=decision_id, reward=reward, cost=cost, level=level)
    if margin_db is not None:
        item["margin_db"] = margin_db
    if lost != 0:
        item["lost"] = lost
    if excused != 0:
        item["excused"] = excused
    return Call("POST", "/feedback", parse_receipt, _encode(item))


def register_batch(items: Iterable[DeviceItem]) -> Call[list[Device | ApiError]]:
    """Up to 1,000 registrations. An item that is refused comes back as its `ApiError`."""
    return _batch("/devices/batch", items, parse_device)


def decide_batch(items: Iterable[DecideItem]) -> Call[list[Decision | ApiError]]:
    """Up to 1,000 decisions. An item that is refused comes back as its `ApiError`."""
    return _batch("/decide/batch", map(_identified, items), parse_decision)


def feedback_batch(items: Iterable[FeedbackItem]) -> Call[list[Receipt | ApiError]]:
    """Up to 1,000 feedbacks. An item that is refused comes back as its `ApiError`."""
    return _batch("/feedback/batch", items, parse_receipt)


def _batch(
    path: str, items: Iterable[Mapping[str, object]], parse: Callable[[Any], T]
) -> Call[list[T | ApiError]]:
    def parse_results(reply: Any) -> list[T | ApiError]:
        return [ApiError(r["error"]) if "error" in r else parse(r) for r in reply["results"]]

    return Call("POST", path, parse_results, _encode({"items": list(items)}))


def _page(path: str, query: Mapping[str, object], parse: Callable[[Any], list[T]]) -> Call[Page[T]]:
    def parse_page(reply: Any) -> Page[T]:
        cursor = reply["next_cursor"]
        return Page(parse(reply), cursor and _page(path, {**query, "cursor": cursor}, parse))

    return Call("GET", _url(path, {**query, "limit": PAGE_SIZE}), parse_page)


def _url(path: str, query: Mapping[str, object]) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(given, doseq=True)}"


def _identified(item: DecideItem) -> DecideItem:
    if item.get("request_id") is not None:
        return item
    return {**item, "request_id": secrets.token_urlsafe(12)}


def _path(device_id: str) -> str:
    # Dots too, or an id of ".." would be resolved as a path.
    return "/devices/" + quote(device_id, safe="").replace(".", "%2E")


def _encode(body: object) -> bytes:
    """NaN is sent as it is, so that the service refuses its field and not a whole batch."""
    return json.dumps(body, separators=(",", ":"), default=_plain).encode()


def _plain(value: Any) -> object:
    """Dates, ranges, arrays and numpy's or decimal's numbers."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, Iterable) else float(value)
