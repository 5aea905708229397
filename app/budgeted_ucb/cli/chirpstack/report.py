"""`chirpstack report`: a pilot's figures."""

from pathlib import Path
from typing import Annotated

from typer import Option

from budgeted_ucb.cli.shared.errors import reporting

DEFAULT_PILOT_FILE = Path("budgeted-ucb-pilot.db")
PILOT_FILE_HELP = "Keeps a pilot's figures."


def report(pilot_file: Annotated[Path, Option(help=PILOT_FILE_HELP)] = DEFAULT_PILOT_FILE) -> None:
    """Compare a pilot's two sets of devices. The controller may keep running."""
    print(*report_lines(pilot_file), sep="\n")


def report_lines(path: Path) -> list[str]:
    from budgeted_ucb_lorawan.pilot import record, report

    with reporting(record.PilotError):
        return report.report(record.read_counts(path))
