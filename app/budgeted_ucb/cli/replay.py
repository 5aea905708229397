"""`replay`: a subcommand for each kind of input. Its options are the fields of its class."""

import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from typer import Typer
from typer.core import TyperGroup

from budgeted_ucb.cli.shared.connecting import ApiKey, Url, connect
from budgeted_ucb_lorawan.replay.options import VerdictOptions
from budgeted_ucb_sim.replay.options import AnyOptions, PowerOptions, SampleOptions, TraceOptions

UNNAMED = "any-log"


class _Kinds(TyperGroup):
    """A command line without a subcommand keeps its meaning, whatever its file is named."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] in self.commands and Path(args[0]).exists():
            print(f"{args[0]} is a path here, so it is read as a log.", file=sys.stderr)
        elif not args or args[0] in (*self.commands, "--help"):
            return super().parse_args(ctx, args)
        elif "--help" in args:
            return super().parse_args(ctx, ["--help"])
        return super().parse_args(ctx, [UNNAMED, *args])


@dataclass(frozen=True, kw_only=True)
class _Served:
    url: Url = None
    api_key: ApiKey = None


def _run(options: Any) -> None:
    from budgeted_ucb.cli.shared.learners import Learners
    from budgeted_ucb.learning.registry import POLICIES
    from budgeted_ucb_sim.replay import kinds

    service = partial(connect, options.url, options.api_key)
    kinds.replay(options, list(POLICIES), service, None if options.url else Learners)


app = Typer(
    cls=_Kinds,
    help="Would this help my devices? Replay a network server's log, or other measurements. "
    "Without a subcommand, `replay LOG` works out which of them is meant.",
    no_args_is_help=True,
    result_callback=_run,
)


@app.command("lorawan")
@dataclass(frozen=True, kw_only=True)
class Lorawan(_Served, VerdictOptions):
    """A LoRaWAN server's events, as JSON or a table: a verdict against your ADR and its rivals."""


@app.command("power")
@dataclass(frozen=True, kw_only=True)
class Power(_Served, PowerOptions):
    """The same events, with each frame kept at its logged rate, so that only the power differs."""


@app.command("trace")
@dataclass(frozen=True, kw_only=True)
class Trace(_Served, TraceOptions):
    """A table with the margin of each frame, which is played in order."""


@app.command("samples")
@dataclass(frozen=True, kw_only=True)
class Samples(_Served, SampleOptions):
    """A table of levels and rewards, whose rows are drawn at random."""


@app.command(UNNAMED, hidden=True)
@dataclass(frozen=True, kw_only=True)
class Unnamed(_Served, AnyOptions):
    pass
