"""`lorawan-network`: the controller against each rival at each margin, on a whole network."""

import json
from pathlib import Path
from typing import NamedTuple

from budgeted_ucb_io import plots, terminal
from budgeted_ucb_io.errors import InputError
from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.network.controlled import Controlled
from budgeted_ucb_lorawan.network.generating import DEVICES, FRAMES, KINDS, generate
from budgeted_ucb_lorawan.network.playing import play
from budgeted_ucb_lorawan.network.scores import Score, best_within, mean_score, score
from budgeted_ucb_lorawan.network.server import Rival
from budgeted_ucb_lorawan.rivals import RULES
from budgeted_ucb_sim.playing.fleet import Connect

NAME, OURS = "lorawan-network", "Budgeted UCB"
MOST_FRAMES = 5000
# Through the service, a frame takes about this many times as long as under a rival.
OUR_EFFORT = 20


class NetworkOptions(NamedTuple):
    kind: str | None = None
    plot: Path | None = None
    as_json: bool = False


def run(
    options: NetworkOptions,
    seeds: range,
    frames: int | None,
    margins_db: list[float] | None,
    connect: Connect,
) -> None:
    name, frames = options.kind or "medium", frames or FRAMES
    if name not in KINDS:
        raise InputError(f"No network is named {name}. Use {', '.join(KINDS)}.")
    if frames > MOST_FRAMES:
        raise InputError(f"A network plays at most {MOST_FRAMES:,} --rounds.")
    plots.prepare_file(options.plot)
    rivals = [Rival(rule, x) for rule in RULES.values() for x in margins_db or rule.margins_db]
    own, theirs, first = [], {rival: list[Score]() for rival in rivals}, frames // 3
    effort = len(seeds) * DEVICES * frames * (OUR_EFFORT + len(theirs))
    with connect() as (_, client), terminal.progress_bar(effort) as advance:
        for seed in seeds:
            network = generate(KINDS[name], seed, frames=frames)
            with Controlled(client, Goal()).registered() as controller:
                devices = play(network, controller, lambda count: advance(OUR_EFFORT * count))
            own.append(score(devices, first))
            for rival, scores in theirs.items():
                scores.append(score(play(network, rival, advance), first))
    ours, scores_by_rival = mean_score(own), {x: mean_score(each) for x, each in theirs.items()}
    seeded = f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"
    title = f"The {name} network: {DEVICES} devices, frames {first} to {frames}, {seeded}"
    _give(title, ours, scores_by_rival, options.as_json)
    if options.plot:
        _draw(title, ours, scores_by_rival, options.plot)


def _give(title: str, ours: Score, theirs: dict[Rival, Score], as_json: bool) -> None:
    best = best_within(ours.energy_mj, theirs)
    if as_json:
        rows = {
            x: {"rule": x.rule.name, "margin_db": x.margin_db, **theirs[x]._asdict()}
            for x in theirs
        }
        summary = {"title": title, "ours": ours._asdict(), "best_rival": best and rows[best]}
        print(json.dumps(summary | {"rivals": list(rows.values())}, indent=1))
        return
    named = {OURS: ours} | {f"{x.rule.name}, {x.margin_db:g} dB": own for x, own in theirs.items()}
    lines = [
        (
            name,
            f"{x.delivery:.1%}",
            f"{x.energy_mj:.1f}",
            f"{x.downlinks:.1f}",
            f"{x.worst_tenth:.1%}",
        )
        for name, x in named.items()
    ]
    terminal.print_table(
        title, ("rule", "delivered", "mJ", "downlinks in 100", "worst tenth"), lines
    )
    rival = "Every rival spends more."
    if best:
        rival = f"The best rival that spends no more is {best.rule.name} at {best.margin_db:g} dB, "
        rival += f"which loses {1 - theirs[best].delivery:.1%}."
    terminal.say(f"{OURS} loses {1 - ours.delivery:.1%} of the frames. {rival}")


def _draw(title: str, ours: Score, theirs: dict[Rival, Score], path: Path) -> None:
    from budgeted_ucb_lorawan.network import chart  # It needs matplotlib.

    rivals: dict[str, dict[float, chart.Point]] = {}
    for rival, own in theirs.items():
        rivals.setdefault(rival.rule.name, {})[rival.margin_db] = own.energy_mj, own.delivery
    point = ours.energy_mj, ours.delivery
    chart.draw(rivals, {"default": point}, [point], title).savefig(path)
