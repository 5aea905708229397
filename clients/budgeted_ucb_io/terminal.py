"""Progress goes to standard error and results to standard output, so that results can be piped."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from math import isnan
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Column, Table

# Off a terminal nothing need be cut to fit.
UNBOUNDED_WIDTH = 200
TEXT_WIDTH = 80
# A smaller file is read before a bar could be seen, even if it is compressed.
LONG_FILE_BYTES = 100_000


@contextmanager
def progress_bar(total: float, title: str = "Playing") -> Iterator[Callable[[float], None]]:
    """Yields a function that moves the bar on."""
    with Progress(console=Console(stderr=True)) as progress:
        yield partial(progress.advance, progress.add_task(title, total=total))


@contextmanager
def reading_bar(*paths: Path) -> Iterator[Callable[[float], None] | None]:
    """A bar over a long file's bytes, and none for a short one."""
    if (size := sum(path.stat().st_size for path in paths)) < LONG_FILE_BYTES:
        yield None
        return
    with progress_bar(size, "Reading") as advance:
        yield advance


def print_table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    columns = [
        Column(header, justify="left" if place < text_columns else "right", overflow="fold")
        for place, header in enumerate(headers)
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    width = None if Console().is_terminal else UNBOUNDED_WIDTH
    console = Console(width=width, markup=False, highlight=False, emoji=False)
    console.print(title, style="bold")
    console.print(table)


def say(text: str, first: str = "", later: str = "") -> None:
    """`first` and `later` indent its lines."""
    wrapper = textwrap.TextWrapper(
        TEXT_WIDTH, first, later, break_on_hyphens=False, break_long_words=False
    )
    print(wrapper.fill(text))


def print_list(title: str, items: Sequence[str]) -> None:
    if items:
        print(title)
        for item in items:
            say(item, "- ", "  ")
        print(flush=True)


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def share(value: float) -> str:
    return "n/a" if isnan(value) else f"{value:.3f}"
