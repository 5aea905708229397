"""Runs wrk against a server on loopback."""

import json
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

SCRIPT = Path(__file__).with_name("bodies.lua")


class Measurement(NamedTuple):
    items: int
    items_a_second: float
    median_ms: float
    p99_ms: float


def measure(
    url: str, items: Sequence[Mapping[str, object]], connections: int, seconds: int, batch: int = 1
) -> Measurement:
    bodies: Sequence[object] = items
    if batch > 1:
        bodies = [{"items": items[at : at + batch]} for at in range(0, len(items), batch)]
    with NamedTemporaryFile("w") as file:
        file.writelines(json.dumps(body) + "\n" for body in bodies)
        file.flush()
        options = ["-t1", f"-c{connections}", f"-d{seconds}s", "-s", str(SCRIPT)]
        output = subprocess.check_output(["wrk", *options, url, "--", file.name], text=True)
    requests, duration_us, median_us, p99_us, failed = map(float, output.splitlines()[-1].split())
    if failed:
        raise SystemExit(f"{failed:.0f} requests to {url} failed, so there is no figure.")
    count = int(requests) * batch
    return Measurement(count, count / duration_us * 1e6, median_us / 1000, p99_us / 1000)
