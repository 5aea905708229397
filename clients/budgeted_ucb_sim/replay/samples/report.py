"""Tells the user what was read from the log, and how far it can be trusted."""

from budgeted_ucb_io import terminal
from budgeted_ucb_io.tables.layout import Layout, is_numbered
from budgeted_ucb_sim.replay.samples.measured import Log
from budgeted_ucb_sim.world.links import Link

# With fewer rows, a level's mean delivery rate is not known even to ±18 points.
ENOUGH_ROWS = 30


def print_log(log: Log, link: Link) -> None:
    counts = [len(rows.rewards) for rows in log.rows]
    figures = zip(log.levels, counts, link.mean_rewards, link.mean_costs, strict=True)
    terminal.print_table(
        f"{sum(counts):,} rows at {len(counts)} levels",
        ("level", "rows", "mean reward", "mean cost"),
        [
            (f"{level:g}", f"{count:,}", terminal.figure(reward), terminal.figure(cost))
            for level, count, reward, cost in figures
        ],
        text_columns=0,
    )
    print()
    _print_layout(log.sheet.layout)
    if thin := [f"{x:g}" for x, n in zip(log.levels, counts, strict=True) if n < ENOUGH_ROWS]:
        print(
            f"Too few rows to judge (under {ENOUGH_ROWS}) at these levels: {', '.join(thin)}. "
            "They are played, but their figures may be luck. Measure more, or widen --bin."
        )
    if log.lost:
        print(f"The rows include {log.lost:,} lost packets, each worth --missing-reward or else 0.")
    if len(lines := log.unanswered_lines):
        print(
            f"Rows left out for having no reward: {len(lines):,}, the first on line {lines[0]}. "
            "If those packets were lost, give --missing-reward."
        )


def _print_layout(layout: Layout) -> None:
    """Whatever was inferred, and not stated by the file."""
    if not layout.header:
        print(f"The log has no header. Its rows start on line {layout.first_line}.")
    elif layout.has_row_names:
        print("The header is one cell short, so each row's first cell is taken as the row's name.")
    elif any(map(is_numbered, layout.header)):
        print(
            f"Line {layout.header_line} is taken as the header, and its numbers as names. "
            "If it is a row, put a header above it."
        )
