"""Runs the benchmark and prints its tables. docs/performance.md explains the method."""

import sys
from argparse import ArgumentParser
from pathlib import Path
from shutil import which

from benchmarks.suite import Suite
from tests.support.service import Service

DATABASES = ("sqlite", "postgresql")
PARTS = {
    "rounds": Suite.rounds,
    "radios": Suite.radios,
    "plain": Suite.plain,
    "large": Suite.large,
    "replicas": Suite.replicas,
}
EMPTY_ROUTE = (sys.executable, str(Path(__file__).with_name("empty_route.py")))


def main() -> None:
    parser = ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("--database", choices=DATABASES, help="default: both")
    parser.add_argument("--only", choices=PARTS, nargs="+", action="extend", help="default: all")
    parser.add_argument("--seconds", type=int, default=5, choices=range(1, 61), metavar="N")
    parser.add_argument("--repeats", type=int, default=3, choices=range(1, 11), metavar="N")
    parser.add_argument("--no-large", action="store_true", help="skip the 100,000 devices")
    options = parser.parse_args()
    if not which("wrk"):
        sys.exit("The benchmark needs wrk: apt-get install wrk")
    if options.database == "sqlite" and "replicas" in (options.only or ()):
        parser.error("replicas needs PostgreSQL")

    parts = [part for part in options.only or PARTS if not (part == "large" and options.no_large)]
    with Service("", command=EMPTY_ROUTE) as empty:
        for part in parts:
            for database in [options.database] if options.database else DATABASES:
                PARTS[part](Suite(database, empty.url, options.seconds, options.repeats))


main()
