"""`chirpstack report`: a pilot's figures."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from budgeted_ucb.cli.chirpstack import connecting as shared
from budgeted_ucb.cli.shared.errors import CommandError, reporting

DEFAULT_PILOT_FILE = Path("budgeted-ucb-pilot.db")
PILOT_FILE_HELP = "The file of a pilot that an earlier release began."


def report(
    context: Context,
    url: shared.Url = None,
    api_key: shared.ApiKey = None,
    group: Annotated[str | None, Option(help="Only this group's devices.")] = None,
    since: Annotated[
        str | None,
        Option(metavar="DATE", help="The first day, in UTC.", show_default="six days ago"),
    ] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="The last day.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    pilot_file: Annotated[Path, Option(help=PILOT_FILE_HELP)] = DEFAULT_PILOT_FILE,
) -> None:
    """Compare a pilot's two sets of devices. The controller may keep running."""
    from budgeted_ucb_client import ApiError, TransportError
    from budgeted_ucb_client.connecting import DEFAULT_URL
    from budgeted_ucb_lorawan.pilot import record, verdict
    from budgeted_ucb_lorawan.pilot import report as from_file

    source = context.get_parameter_source("url")
    is_url_given = source is not None and source.name == "COMMANDLINE"
    if pilot_file.is_file() and not (is_url_given or group or since or until or as_json):
        with reporting(record.PilotError):
            print(*from_file.report(record.read_counts(pilot_file)), sep="\n")
        print(f"This is from {pilot_file}. For newer figures, give --url.", file=sys.stderr)
        return
    with reporting(ApiError), shared.service_client(url or DEFAULT_URL, api_key) as client:
        try:
            figures = verdict.fetch(client, group, since, until)
        except TransportError as error:
            no_file = "" if pilot_file.is_file() else f", and there is no file at {pilot_file}"
            raise CommandError(f"{error}{no_file}. Name the pilot's service with --url.") from None
    print(json.dumps(figures, indent=2) if as_json else "\n".join(verdict.lines(figures)))
