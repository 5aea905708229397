"""`copy-database`."""

from typing import Annotated

from typer import Argument, Context

from budgeted_ucb.cli.shared.errors import CommandError, reporting

# Typer's own complaint would quote the extra words, and one may be a password.
CONTEXT_SETTINGS = {"allow_extra_args": True}


def copy_database(
    context: Context,
    from_url: Annotated[
        str, Argument(metavar="FROM_URL", help="The database to read. It is never changed.")
    ],
    to_url: Annotated[str, Argument(metavar="TO_URL", help="A new or empty database.")],
) -> None:
    """Copy one snapshot of a database into an empty one: all of it, or nothing.

    Each URL is sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME.
    """
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from budgeted_ucb.storage.copy import run
    from budgeted_ucb.storage.errors import StorageError

    if context.args:
        raise CommandError("Give two URLs and no more. Put one that holds spaces in quotes.")
    bar = Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)
    )
    task = bar.add_task("Copying rows")

    def show(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()  # Not before, so that a refusal stands alone.

    try:
        with reporting(StorageError):
            copied = run.copy_database(from_url, to_url, show)
    finally:
        if bar.live.is_started:
            bar.stop()
    print(f"Copied {copied.source} to {copied.target}. Both count these rows:")
    for table, count in copied.counts.items():
        print(f"{count:>15,}  {table}")
    if copied.left_behind:
        print(f"Not ours, and not copied: {', '.join(copied.left_behind)}.")
    if copied.from_standby:
        print("The source is a standby, and may have lagged behind its primary.")
    print("Whatever a service stored in the source after the copy began is not in the target.")
