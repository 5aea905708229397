"""A machine's speed wanders, so each run is followed by one of its yardstick."""

from collections.abc import Callable, Sequence
from statistics import median

from benchmarks.wrk import STYLES, Measurement, Style
from budgeted_ucb_io.terminal import print_table

HEADERS = ("", "a second", "yardstick", "ratio", "floor", "range", "median ms", "p99/median")

Run = Callable[[Style], Measurement]


def compare(
    title: str, run: Run, yardstick: Run, repeats: int, floors: Sequence[float | None]
) -> None:
    """Prints a row for each style of call. `floors` are in the order of the styles."""
    rows = [
        _row(style, [(run(style), yardstick(style)) for _ in range(repeats)], floor)
        for style, floor in zip(STYLES, floors, strict=True)
    ]
    print_table(f"\n{title}", HEADERS, rows)
    print(end="", flush=True)


def _row(
    style: Style, pairs: Sequence[tuple[Measurement, Measurement]], floor: float | None
) -> Sequence[str]:
    ratios = [ours.items_a_second / theirs.items_a_second for ours, theirs in pairs]
    ratio = median(ratios)
    return (
        style.name,
        f"{median(ours.items_a_second for ours, _ in pairs):,.0f}",
        f"{median(theirs.items_a_second for _, theirs in pairs):,.0f}",
        f"{ratio:.2f}",
        "none" if floor is None else f"{floor:.2f} {'met' if ratio >= floor else 'MISSED'}",
        f"{min(ratios):.2f}–{max(ratios):.2f}",
        f"{median(ours.median_ms for ours, _ in pairs):.1f}",
        f"{median(ours.p99_ms / ours.median_ms for ours, _ in pairs):.1f}",
    )
