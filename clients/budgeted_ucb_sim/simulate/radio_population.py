"""Plays each policy on the uplink radios whose margins mislead, and prints the harm done."""

from collections.abc import Sequence

from budgeted_ucb_client import Client, DeviceSettings
from budgeted_ucb_io import terminal
from budgeted_ucb_sim.playing.uplinks import REFERENCES, Contest
from budgeted_ucb_sim.world.uplink import population
from budgeted_ucb_sim.world.uplink.population import HARM_POINTS, Verdict
from budgeted_ucb_sim.world.uplink.radio import UplinkRadio

NAME = "radio-population"
WORST_SHOWN = 10


class Population(Contest):
    """Each run has a transmitter of its own."""

    def __init__(
        self,
        first_seed: int,
        count: int | None,
        policies: Sequence[str] | None,
        adr_margins_db: Sequence[float] | None,
    ) -> None:
        self.seeds = range(first_seed, first_seed + (count or population.RADIOS))
        self.members = [population.generate(seed) for seed in self.seeds]
        runs = [member.link.radio().margins_db for member in self.members]
        super().__init__({NAME: runs}, policies, adr_margins_db)

    def radio(self, link: str, run: int, settings: DeviceSettings) -> UplinkRadio:
        return UplinkRadio(self.members[run].link.transmitter, self.runs[link][run], settings)

    def report(self, client: Client) -> None:
        verdicts = {
            policy: list(map(population.judge, self.members, radios))
            for policy, radios in self.play(client)[NAME].items()
        }
        terminal.print_table(
            f"\n{NAME}: seeds {self.seeds[0]} to {self.seeds[-1]}, {population.PACKETS} packets",
            ("policy", "harmed", "worst gain", "mean gain", "kept on benign radios"),
            [(policy, *_summary(own)) for policy, own in verdicts.items()],
        )
        for policy in [name for name in dict.fromkeys(self.policies) if name not in REFERENCES]:
            worst = sorted(verdicts[policy], key=lambda verdict: verdict.gain)[:WORST_SHOWN]
            terminal.print_table(
                f"\nThe worst radios of {policy}",
                ("seed", "quirk", "gain", "best fixed level's gain"),
                [(str(v.seed), v.quirk, f"{v.gain:+z.1f}", f"{v.best_gain:+z.1f}") for v in worst],
                text_columns=2,
            )
        print(
            "\nA gain is 100 × (delivery − weighted cost), less that of full power on the same "
            f"draws.\nA radio is harmed if its gain is under −{HARM_POINTS}. The share kept is of "
            "the best fixed level's gain."
        )


def _summary(verdicts: Sequence[Verdict]) -> tuple[str, ...]:
    harmed, worst, mean, kept = population.summarise(verdicts)
    kept_text = "n/a" if kept is None else f"{kept:z.0%}"
    return f"{harmed:.1%}", f"{worst:+z.1f}", f"{mean:+z.2f}", kept_text
