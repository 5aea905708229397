"""`reproduce`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from budgeted_ucb.cli.shared.connecting import ApiKey, Seeds, Url, connect


def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="For the figures and CSVs.")] = Path("results"),
    seeds: Seeds = 5,
    rounds: Annotated[int, Option(min=32, max=100_000, help="The paper's T.")] = 2000,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Run the paper's experiments through the service; write six figures and their numbers."""
    from budgeted_ucb_io import plots

    plots.prepare(out, "--out")
    from budgeted_ucb_sim.reproduce import figures, tables
    from budgeted_ucb_sim.reproduce.experiments import Experiments

    experiments = Experiments(rounds, seeds)
    with connect(url, api_key) as (_, client):
        experiments.run(client)
    tables.print_summary(experiments)
    tables.write(experiments, out)
    figures.draw(experiments, out)
    print(f"\nThe figures and their numbers are in {out}.")
