"""The entry point."""

import signal
import sys

import typer

from budgeted_ucb.cli import replay_command, service_commands, simulator_commands
from budgeted_ucb.cli.errors import CommandError

app = typer.Typer(
    help="Chooses an IoT device's transmit power under a changing energy cap.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # They would print local variables, keys among them.
)
for command in (
    service_commands.serve,
    service_commands.migrate,
    simulator_commands.demo,
    simulator_commands.simulate,
    simulator_commands.reproduce,
    replay_command.replay,
    simulator_commands.loadtest,
):
    app.command()(command)


def main() -> None:
    # As for Ctrl-C, so that a throwaway service and its files are cleaned up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(app(prog_name="budgeted-ucb", standalone_mode=False))
    except typer.TyperException as error:
        if message := error.format_message():  # Empty when the help was shown instead.
            print(f"Error: {message}", file=sys.stderr)
        sys.exit(error.exit_code)
    except CommandError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        subject = f"{error.filename}: " if error.filename else ""
        sys.exit(f"Error: {subject}{error.strerror or error}")
