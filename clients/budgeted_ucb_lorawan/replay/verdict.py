"""The answer: what the log shows, what we and each rival would do, any doubts, and what to do."""

import shlex
from collections.abc import Iterable

from budgeted_ucb_lorawan.control.requirements import Goal
from budgeted_ucb_lorawan.replay.contest import AS_LOGGED
from budgeted_ucb_lorawan.replay.scores import Results, Score
from budgeted_ucb_lorawan.rivals import CHIRPSTACK

# A smaller change of delivery or of energy is within the model's error.
NOTABLE_DELIVERY, NOTABLE_SAVING = 0.01, 0.05


def verdict(results: Results, cautions: Iterable[str] = ()) -> str:
    contest, fleet = results.contest, results.fleet
    ours, present, logged = fleet[results.recommended], fleet[contest.present], fleet[AS_LOGGED]
    needs = "" if contest.rule is CHIRPSTACK else ", which needs a ChirpStack server,"
    sentences = [
        _as_logged(results.found.delivery, logged),
        f"Budgeted UCB would deliver {ours.delivery:.1%} for {energy(ours)}: "
        f"{_change(results.gain_over_log, ours.energy_mj / logged.energy_mj)}.",
        f"In the same model, {contest.rule.name} at a margin of {contest.present.margin_db:g} dB "
        f"delivers {present.delivery:.1%} for {energy(present)}.",
        _against_tuned(results, ours, fleet[results.baseline]),
        _against_rivals(results, ours),
        *cautions,
        f"To get our result{needs} run: budgeted-ucb chirpstack {options(results)}",
    ]
    return " ".join(sentences)


def options(results: Results) -> str:
    contest, goal = results.contest, results.recommended
    words = goal_option(goal).split()
    if goal.uplinks_per_change:
        words += ["--uplinks-per-change", str(goal.uplinks_per_change)]
    if contest.currents:
        words += ["--currents", ",".join(f"{dbm:g}={ma:g}" for dbm, ma in contest.currents.items())]
    return shlex.join(words)


def goal_option(goal: Goal) -> str:
    if goal.target_delivery is None:
        return f"--energy-price {goal.energy_price:g}"
    return f"--target-delivery {goal.target_delivery:g}"


def energy(score: Score) -> str:
    return f"{millijoules(score.energy_mj)} mJ"


def millijoules(energy_mj: float) -> str:
    return f"{energy_mj:.{2 if energy_mj < 10 else 1 if energy_mj < 100 else 0}f}"


def _as_logged(shown: float | None, played: Score) -> str:
    if shown is None:
        return (
            f"The log cannot show how many frames were lost, and each took about {energy(played)}."
        )
    whole, part = f"{shown:.1%}", f"{played.delivery:.1%}"
    aside = "" if part == whole else f" ({part} of those that we played)"
    return f"The log shows {whole} of its frames delivered{aside}, for about {energy(played)} each."


def _against_tuned(results: Results, ours: Score, present: Score) -> str:
    best = results.best_of(results.contest.tuned)
    if not _improves_on(ours, present):
        if not _improves_on(tuned := results.fleet[best], present):
            return "Nothing that was tried would clearly help, so keep your ADR as it is."
        return (
            f"Tuning ADR would do better: a margin of {best.margin_db:g} dB delivers "
            f"{tuned.delivery:.1%} for {energy(tuned)}."
        )
    if (match := results.adr_at(ours.delivery)) is None:
        most = max(results.contest.tuned, key=lambda adr: results.fleet[adr].delivery)
        return (
            f"No tuning of ADR delivers as much: its best is {results.fleet[most].delivery:.1%}, "
            f"for {energy(results.fleet[most])} at a margin of {most.margin_db:g} dB."
        )
    adr, energy_mj = match
    as_much = f"at a margin of about {adr.margin_db:g} dB it delivers as much"
    if (saving := 1 - ours.energy_mj / energy_mj) < NOTABLE_SAVING:
        return f"Tuning ADR would do as well: {as_much} for {millijoules(energy_mj)} mJ."
    return (
        f"Against the best tuned ADR we save {saving:.0%} of the energy: {as_much}, "
        f"but for {millijoules(energy_mj)} mJ."
    )


def _against_rivals(results: Results, ours: Score) -> str:
    if (best := results.best_rival) is None:
        return "No rival spends as little as we do."
    theirs, name = results.fleet[best], (best.rule or results.contest.rule).name
    lead = ours.delivery - theirs.delivery
    judged = (
        "less" if lead >= NOTABLE_DELIVERY else "as much" if lead > -NOTABLE_DELIVERY else "more"
    )
    return (
        f"For about our energy or less, the best rival delivers {judged}: "
        f"{theirs.delivery:.1%} for {energy(theirs)} ({name}, margin {best.margin_db:g} dB)."
    )


def _improves_on(score: Score, present: Score) -> bool:
    delivers_more = score.delivery - present.delivery >= NOTABLE_DELIVERY
    saves = score.energy_mj <= (1 - NOTABLE_SAVING) * present.energy_mj
    return score.worth > present.worth and (delivers_more or saves)


def _change(delivery_gain: float, energy_ratio: float) -> str:
    points, share = 100 * delivery_gain, energy_ratio - 1
    delivery = f"{abs(points):.1f} points {'more' if points > 0 else 'less'}"
    spent = f"{abs(share):.0%} {'more' if share > 0 else 'less'} energy"
    return (
        f"{delivery if abs(points) >= 0.05 else 'the same'} delivery, "
        f"for {spent if abs(share) >= 0.005 else 'the same energy'}"
    )
