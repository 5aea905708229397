"""What the subcommands that call a service share."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from budgeted_ucb.cli.shared.errors import reporting
from budgeted_ucb.cli.shared.throwaway import throwaway_service
from budgeted_ucb_io.options import all_finite

if TYPE_CHECKING:
    from budgeted_ucb_client import Client

Url = Annotated[
    str | None,
    Option(envvar="BUDGETED_UCB_URL", help="The service to call.", show_default="a throwaway one"),
]
ApiKey = Annotated[
    str | None, Option(envvar="BUDGETED_UCB_API_KEY", help="An admin key, if it needs one.")
]
Rounds = Annotated[int, Option(min=1, max=1_000_000, help="Rounds that each device plays.")]
Seeds = Annotated[int, Option(min=1, max=10_000, help="Runs to average, with seeds 0, 1, 2…")]
Policies = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="A served policy, simple-rule, fit-cap, best-fixed or clairvoyant; "
        "for uplink radios, full-power or adr. Repeatable.",
    ),
]
Datasheet = Annotated[
    bool, Option("--datasheet", help="Register each level's true starting cost as `costs`.")
]

# A batch of devices with many levels takes longer than a gateway's single call.
TIMEOUT_S = 60


AdrMargins = Annotated[
    list[float] | None,
    Option(
        help="The margin that adr keeps, in dB. Repeatable.",
        callback=all_finite,
        show_default="10 and 25",
    ),
]


@contextmanager
def connect(
    url: str | None, api_key: str | None, port: int = 0, clock_file: Path | None = None
) -> Iterator[tuple[str, "Client"]]:
    """The service's URL and a client for it. Without a URL, a throwaway service on `port`."""
    from budgeted_ucb_client import BudgetedUcbError, Client

    with ExitStack() as stack, reporting(BudgetedUcbError):
        if url is None:
            url = stack.enter_context(throwaway_service(port, clock_file))
        with reporting(ValueError, ImportError):  # httpx names what a SOCKS proxy needs.
            client = Client(url, api_key=api_key, timeout_s=TIMEOUT_S)
        yield url, stack.enter_context(client)
