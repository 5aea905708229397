"""Runs wrk against a server on loopback."""

import subprocess
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

HERE = Path(__file__).parent


class Style(NamedTuple):
    name: str
    path: str
    connections: int
    batch: int


SINGLE = Style("single calls", "/decide", 64, 1)
BATCHES = Style("batches of 500", "/decide/batch", 4, 500)
STYLES = (SINGLE, BATCHES)


class Measurement(NamedTuple):
    items: int
    items_a_second: float
    median_ms: float
    p99_ms: float


def measure(url: str, style: Style, seconds: int, script: str, lines: Iterable[str]) -> Measurement:
    """The script is given a file of the `lines`, and the size of a batch."""
    with TemporaryDirectory() as folder:
        program, data = Path(folder, "script.lua"), Path(folder, "data")
        program.write_text((HERE / script).read_text() + (HERE / "summary.lua").read_text())
        data.write_text("\n".join(lines))
        options = ["-t1", f"-c{style.connections}", f"-d{seconds}s", "--timeout=60s"]
        command = ["wrk", *options, f"-s{program}", url + style.path, str(data), str(style.batch)]
        result = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if result.returncode:
        raise SystemExit(f"wrk failed on {url}{style.path}, so there is no figure.")
    summary = result.stdout.splitlines()[-1]
    requests, duration_us, median_us, p99_us, failed = map(float, summary.split())
    if failed or not requests:
        raise SystemExit(
            f"{url}{style.path} answered {requests:.0f} requests and {failed:.0f} failed, "
            "so there is no figure."
        )
    count = int(requests) * style.batch
    return Measurement(count, count / duration_us * 1e6, median_us / 1000, p99_us / 1000)
