"""`serve`."""

from typing import Annotated

from typer import Option

from budgeted_ucb.cli.shared.errors import reporting

DatabaseUrl = Annotated[
    str | None,
    Option(
        metavar="URL",
        help="sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME.",
        show_default="sqlite:///budgeted-ucb.db",
    ),
]


def serve(
    host: Annotated[
        str | None, Option(help="The address to listen on.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[
        int | None, Option(help="The port to listen on; 0 picks a free one.", show_default="8000")
    ] = None,
    database_url: DatabaseUrl = None,
    no_auth: Annotated[
        bool, Option("--no-auth", help="Allow listening beyond loopback without keys.")
    ] = False,
    retention_days: Annotated[
        float | None, Option(help="How long closed decisions are kept.", show_default="30")
    ] = None,
    log_level: Annotated[
        str | None,
        Option(help="debug, info (logs each request), warning or error.", show_default="warning"),
    ] = None,
    log_format: Annotated[str | None, Option(help="text or json.", show_default="text")] = None,
) -> None:
    """Migrate the database, then run the service.

    Each option is also a BUDGETED_UCB_* variable. Keys come from BUDGETED_UCB_ADMIN_KEYS and
    BUDGETED_UCB_GATEWAY_KEYS.
    """
    from budgeted_ucb.api.server import run
    from budgeted_ucb.storage.errors import StorageError

    with reporting(run.StartError, StorageError):
        settings = run.load_settings(
            host=host,
            port=port,
            database_url=database_url,
            no_auth=no_auth or None,
            retention_days=retention_days,
            log_level=log_level,
            log_format=log_format,
        )
        run.serve(settings)
