"""The demo's own service, whose clock the demo holds in the past while it plays the earlier days.

It is run as `python -m`, with a port and the path of the file that `throwaway.hold_clock` dates.
"""

import sys
from pathlib import Path

from budgeted_ucb.api.server import run
from budgeted_ucb.service.commit.clock import Clock, Moment


class BackdatedClock(Clock):
    def __init__(self, file: Path) -> None:
        super().__init__()
        self._file = file

    def now(self) -> Moment:
        try:
            held_at = self._file.stat().st_mtime
        except FileNotFoundError:
            return super().now()
        return Moment(held_at, held_at)


if __name__ == "__main__":
    port, file = sys.argv[1:]
    try:
        run.serve(run.load_settings(port=int(port)), BackdatedClock(Path(file)))
    except run.StartError as error:
        sys.exit(str(error))
