"""`chirpstack` and its subcommands."""

from typer import Typer

from budgeted_ucb.cli.chirpstack import check, control, remove_variables, report

app = Typer()
app.callback(invoke_without_command=True)(control.control)
app.command()(check.check)
app.command()(report.report)
app.command()(remove_variables.remove_variables)
