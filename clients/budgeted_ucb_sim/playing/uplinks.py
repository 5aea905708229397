"""Plays uplink radios as a gateway would, beside the references, and prints how each fared."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext

from budgeted_ucb_client import Client, DecideItem, DeviceSettings
from budgeted_ucb_io import terminal
from budgeted_ucb_io.errors import InputError
from budgeted_ucb_sim.playing import fleet
from budgeted_ucb_sim.world import scoring
from budgeted_ucb_sim.world.links import Floats
from budgeted_ucb_sim.world.uplink import judging
from budgeted_ucb_sim.world.uplink.radio import Receiver, Transmitter, UplinkRadio
from budgeted_ucb_sim.world.uplink.references import (
    ADR,
    ADR_MARGINS_DB,
    FULL_POWER,
    Adr,
    full_power,
)

BEST_FIXED = "best-fixed"
REFERENCES = (FULL_POWER, ADR, BEST_FIXED)
DEFAULT_POLICIES = ("budgeted-ucb", *REFERENCES)


def play_round(client: Client, radios: Mapping[str, UplinkRadio]) -> int:
    """One decision for each radio's next packet to arrive. Returns how many packets were sent."""
    items, sent = [], 0
    for name, radio in radios.items():
        sent -= len(radio.arms)
        packet = radio.send_until_heard()
        sent += len(radio.arms)
        if packet:
            item: DecideItem = {"device_id": name, "cap": radio.cap}
            item["last"] = {
                "reward": 1,
                "cost": packet.cost,
                "level": packet.level,
                "margin_db": packet.margin_db,
                "lost": packet.lost,
            }
            items.append(item)
    for item, decision in zip(items, fleet.in_batches(client.decide_batch, items), strict=True):
        radios[item["device_id"]].obey(decision.level)
    return sent


def refuse_unfit(policies: Sequence[str]) -> None:
    if unfit := [p for p in policies if p in scoring.REFERENCES and p not in REFERENCES]:
        raise InputError(
            f"{unfit[0]} cannot play an uplink radio. "
            f"Use a served policy, or one of {', '.join(REFERENCES)}."
        )


class Contest:
    """Every policy plays the same runs. `runs` has each link's, as `UplinkRadio` takes them."""

    def __init__(
        self,
        runs: Mapping[str, Sequence[Floats]],
        policies: Sequence[str] | None = None,
        adr_margins_db: Sequence[float] | None = None,
        transmitter: Transmitter | None = None,
        receiver: Receiver = float,
    ) -> None:
        self.runs, self.receiver = runs, receiver
        self.policies = policies or DEFAULT_POLICIES
        self.adr_margins_db = adr_margins_db or ADR_MARGINS_DB
        self.transmitter = transmitter or Transmitter()
        refuse_unfit(self.policies)

    def play(
        self, client: Client, advance: Callable[[float], None] | None = None
    ) -> dict[str, dict[str, list[UplinkRadio]]]:
        """The finished radios, by link and then by policy. `advance` replaces its progress bar."""
        played: dict[str, dict[str, list[UplinkRadio]]] = {link: {} for link in self.runs}
        served = []
        for link, table in played.items():
            for policy in dict.fromkeys(self.policies):
                if policy in REFERENCES:
                    table.update(self._play_reference(link, policy))
                else:
                    table[policy] = self._radios(link, policy)
                    served += table[policy]
        packets = sum(len(radio.margins_db) for radio in served)
        with nullcontext(advance) if advance else terminal.progress_bar(packets) as moving:
            fleet.play(play_round, client, served, moving)
        return played

    def radio(self, link: str, run: int, settings: DeviceSettings) -> UplinkRadio:
        return UplinkRadio(self.transmitter, self.runs[link][run], settings, self.receiver)

    def _radios(self, link: str, policy: str) -> list[UplinkRadio]:
        runs = range(len(self.runs[link]))
        return [self.radio(link, run, {"policy": policy, "seed": run}) for run in runs]

    def _play_reference(self, link: str, policy: str) -> dict[str, list[UplinkRadio]]:
        if policy == ADR:
            return {f"{ADR}, {db:g} dB": self._play_adr(link, db) for db in self.adr_margins_db}
        radios = self._radios(link, policy)
        for radio in radios:
            if policy == BEST_FIXED:
                radio.arms = [judging.best_fixed(radio)] * len(radio.margins_db)
            else:
                radio.play(full_power)
        return {policy: radios}

    def _play_adr(self, link: str, margin_db: float) -> list[UplinkRadio]:
        radios = self._radios(link, ADR)
        for radio in radios:
            radio.play(Adr(radio.transmitter.levels, margin_db))
        return radios


def print_results(title: str, table: Mapping[str, Sequence[UplinkRadio]]) -> None:
    rows = []
    for policy, radios in table.items():
        result = judging.mean_result(radios)
        spent = f"{result.delivery:.1%}", terminal.figure(result.cost), f"{result.changes:.1f}"
        rows.append((policy, *spent, f"{result.score:+z.2f}", f"{result.early_score:+z.2f}"))
    early = f"first {judging.EARLY_PACKETS}"
    headers = ("policy", "delivery", "energy/packet", "changes/1,000", "score", early)
    terminal.print_table(title, headers, rows)


def print_key(transmitter: Transmitter) -> None:
    print(
        f"\nA score is 100 × (delivery − {transmitter.cost_weight:g} × energy), less that of the "
        "best fixed level in hindsight.\nEnergy is the mean cost of a packet sent. adr is "
        "ChirpStack's power rule alone, at the margin shown."
    )
