"""Reads a device's decision log."""

from typing import Any, cast

from budgeted_ucb.service import cursors
from budgeted_ucb.service.caller import Caller
from budgeted_ucb.service.decisions.replies import LogEntry, LogPage, presented
from budgeted_ucb.service.reply_fields import timestamp
from budgeted_ucb.storage.damage import DamagedDevice
from budgeted_ucb.storage.reads import Reader
from budgeted_ucb.storage.rows import StoredDecision, StoredDevice
from budgeted_ucb.storage.tables import REPORT_COLUMNS


def page(
    reader: Reader,
    caller: Caller,
    device: StoredDevice | DamagedDevice,
    cursor: str | None,
    limit: int,
    newest_first: bool,
) -> LogPage:
    after = cursors.decode(cursor, lambda text: text.isdigit() and len(text) <= 18)
    found = reader.decisions(
        device.uid,
        after=int(after) if after else None,
        newest_first=newest_first,
        limit=limit + 1,
        group=caller.narrowed(None),
    )
    return {
        "items": [_entry(device.device_id, decision) for decision in found[:limit]],
        "next_cursor": cursors.encode(str(found[limit - 1].round)) if len(found) > limit else None,
    }


def _entry(device_id: str, stored: StoredDecision) -> LogEntry:
    report = stored.report
    entry: dict[str, Any] = {
        **presented(device_id, stored),
        "decided_at": timestamp(stored.decided_at),
        "request_id": stored.request_id,
        "status": "answered" if report else "open" if stored.closed_at is None else "expired",
        "closed_at": None if stored.closed_at is None else timestamp(stored.closed_at),
        "violated": stored.violated if report else None,
    }
    entry.update(
        zip(REPORT_COLUMNS, report, strict=True) if report else dict.fromkeys(REPORT_COLUMNS)
    )
    return cast(LogEntry, entry)
