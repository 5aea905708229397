"""The entry point."""

import os
import signal
import sys
from typing import Annotated

import typer

from budgeted_ucb.cli import (
    chirpstack,
    copy_database,
    demo,
    keys,
    loadtest,
    migrate,
    recount,
    replay,
    reproduce,
    serve,
    simulate,
)
from budgeted_ucb.cli.shared import output
from budgeted_ucb.cli.shared.errors import CommandError
from budgeted_ucb.service_links import is_service_link
from budgeted_ucb_io.errors import InputError

app = typer.Typer(
    help="Chooses an IoT device's transmit power under a changing energy cap.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # They would print local variables, keys among them.
)
for command in (
    serve.serve,
    migrate.migrate,
    recount.recount,
    demo.demo,
    simulate.simulate,
    reproduce.reproduce,
    loadtest.loadtest,
):
    app.command()(command)
app.command(context_settings=copy_database.CONTEXT_SETTINGS)(copy_database.copy_database)
app.add_typer(replay.app, name="replay")
app.add_typer(chirpstack.app, name="chirpstack")
app.add_typer(keys.app, name="keys")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"budgeted-ucb {version('budgeted-ucb')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    output.tolerate_any_encoding()
    # `demo` reads this variable itself, without `Settings`.
    if is_service_link(os.environ.get("BUDGETED_UCB_PORT")):
        del os.environ["BUDGETED_UCB_PORT"]
    # As for Ctrl-C, so that a throwaway service and its files are cleaned up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(app(prog_name="budgeted-ucb", standalone_mode=False))
    except typer.TyperException as error:
        if message := error.format_message():  # Empty when the help was shown instead.
            print(f"Error: {message}", file=sys.stderr)
        sys.exit(error.exit_code)
    except (CommandError, InputError) as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        subject = f"{error.filename}: " if error.filename else ""
        sys.exit(f"Error: {subject}{error.strerror or error}")
