"""Runs the benchmark and prints its tables. docs/performance.md explains the method."""

import sys
from argparse import ArgumentParser
from contextlib import ExitStack, closing
from pathlib import Path
from shutil import which
from tempfile import TemporaryDirectory

from benchmarks.suite import Suite
from tests.support.postgres import Postgres
from tests.support.service import Service

DATABASES = ("sqlite", "postgresql")
EMPTY_ROUTE = (sys.executable, str(Path(__file__).with_name("empty_route.py")))


def main() -> None:
    parser = ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("--database", choices=DATABASES, help="default: both")
    parser.add_argument("--seconds", type=int, default=8, choices=range(1, 61), metavar="N")
    parser.add_argument("--repeats", type=int, default=3, choices=range(1, 11), metavar="N")
    parser.add_argument("--no-large", action="store_true", help="skip the 100,000 devices")
    options = parser.parse_args()
    if not which("wrk"):
        sys.exit("The benchmark needs wrk: apt-get install wrk")

    for database in [options.database] if options.database else DATABASES:
        with ExitStack() as stack:

            def new_service(database: str = database, stack: ExitStack = stack) -> Service:
                if database == "sqlite":
                    url = f"sqlite:///{stack.enter_context(TemporaryDirectory())}/bench.db"
                else:
                    url = stack.enter_context(closing(Postgres())).url
                return stack.enter_context(Service(url))

            yardstick = stack.enter_context(Service("", command=EMPTY_ROUTE))
            suite = Suite(database, yardstick.url, new_service(), options.seconds, options.repeats)
            suite.measure_routes()
            if not options.no_large:
                suite.measure_large(new_service())


main()
