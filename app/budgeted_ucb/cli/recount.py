"""`recount`."""

from budgeted_ucb.cli.serve import DatabaseUrl
from budgeted_ucb.cli.shared.errors import reporting


def recount(database_url: DatabaseUrl = None) -> None:
    """Rebuild the totals of the fleet and its groups from the devices. Replicas may be running."""
    from budgeted_ucb.api.server.run import StartError, load_settings
    from budgeted_ucb.storage import recount
    from budgeted_ucb.storage.errors import StorageError

    with reporting(StartError, StorageError):
        url = load_settings(database_url=database_url).database_url.get_secret_value()
        fleet, groups = recount.recount(url)
    wrong = ["the fleet"] * fleet + [f"group {group}" for group in groups]
    print(
        "\n".join(f"Corrected the totals of {each}." for each in wrong) or "The totals are right."
    )
