"""A whole list as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from typing import Any

from fastapi.responses import StreamingResponse

from budgeted_ucb.api.parameters import LARGEST_PAGE

AS_CSV: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}}}
}
# A spreadsheet set to another delimiter starts a cell after each of those, quoted or not.
_FORMULA_START = re.compile(r"""^(?=[\t\r\n])|(?:^|(?<=[,;\t\r\n]))(?=[\s"]*[-+=@－＋＝＠])""")

Page = Mapping[str, Any]


async def download(
    name: str,
    columns: Sequence[str],
    page_after: Callable[[str, int], Awaitable[Page]],
    cursor: str,
) -> StreamingResponse:
    """Each page has a transaction of its own, so that a slow download holds no connection."""

    async def lines(page: Page) -> AsyncIterator[str]:
        yield ",".join(columns) + "\r\n" + _rows(page, columns)
        while position := page["next_cursor"]:
            page = await page_after(position, LARGEST_PAGE)
            yield _rows(page, columns)

    return StreamingResponse(
        lines(await page_after(cursor, LARGEST_PAGE)),
        headers={"Content-Disposition": f'attachment; filename="{name.replace(":", "-")}.csv"'},
        media_type="text/csv",
    )


def _rows(page: Page, columns: Sequence[str]) -> str:
    damaged = [{"device_id": name, "attention": "damaged"} for name in page.get("damaged", ())]
    text, items = io.StringIO(), [*page["items"], *damaged]
    csv.writer(text).writerows([_cell(item.get(name)) for name in columns] for item in items)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    return _FORMULA_START.sub("'", value) if isinstance(value, str) else value
