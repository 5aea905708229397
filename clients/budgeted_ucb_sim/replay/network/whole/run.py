"""Plays the whole comparison, and gives it in each form that was asked for."""

import json
import sys
from collections import Counter
from collections.abc import Callable

from budgeted_ucb_lorawan import rivals
from budgeted_ucb_lorawan.control.requirements import DEFAULT_ENERGY_PRICE, Goal
from budgeted_ucb_lorawan.radio.ladder import Currents, parse_currents
from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.playing import plots
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.network import sampling
from budgeted_ucb_sim.replay.network.logs.reading import NetworkLog
from budgeted_ucb_sim.replay.network.options import VOLTS, WholeOptions
from budgeted_ucb_sim.replay.network.survey import survey
from budgeted_ucb_sim.replay.network.whole import text
from budgeted_ucb_sim.replay.network.whole.contest import Adr, Contest
from budgeted_ucb_sim.replay.network.whole.scores import Battery, Results
from budgeted_ucb_sim.replay.network.whole.summary import Summary, summarise

TUNED_MARGINS_DB = 5, 7.5, 10, 12.5, 15, 17.5, 20, 22.5, 25, 30
PRICES, TARGETS = [0.5, DEFAULT_ENERGY_PRICE, 0.03], [0.95]
# Each frame is played through the service once for each of our settings. This takes half a minute.
MOST_DECISIONS = 48_000


def replay_whole(read: Callable[[], NetworkLog], options: WholeOptions, connect: Connect) -> None:
    currents, goals = _currents(options), _goals(options)
    options.prepare_plot()
    if options.report:
        if options.report.suffix.lower() not in (".html", ".htm") or options.report.is_dir():
            raise SimulationError("--report takes a file that ends in .html.")
        plots.prepare(options.report.parent, "--report")
    log = read()
    found = survey(log, options.longest_gap, 0, knows_power=options.logged_power is not None)
    rule = rivals.RULES[options.adr_rule] if options.adr_rule else _rule_of(log)
    margins_db = options.adr_margin or [rule.default_margin_db]
    contest = Contest(
        rule=rule,
        present=Adr(margins_db[0]),
        tuned=list(map(Adr, sorted({*margins_db, *TUNED_MARGINS_DB}))),
        goals=goals,
        currents=currents,
        volts=VOLTS,
        logged_dbm=options.logged_power,
        interval_s=options.interval_s,
        rivals=[Adr(db, x) for x in rivals.RULES.values() if x is not rule for db in x.margins_db],
    )
    budget = None if options.play_all else MOST_DECISIONS // len(goals)
    chosen = sampling.choose(found, options.stretch, budget)
    with connect() as (_, client):
        waves = sampling.waves(log, found, chosen, options.longest_gap, len(goals))
        tallies = contest.play(client, found, waves, sampling.frames_in(chosen))
    battery = Battery(options.battery_mah, options.sleep_ua) if options.battery_mah else None
    results = Results(contest, found, tallies, battery)
    _give(summarise(results, log, options.title, options.longest_gap), options)


def _give(summary: Summary, options: WholeOptions) -> None:
    if options.as_json:
        json.dump(summary, sys.stdout, indent=1)
        print()
    else:
        text.print_summary(summary)
    if options.plot or options.report:
        from budgeted_ucb_sim.replay.network.whole import chart, page  # They need matplotlib.

        if options.plot:
            chart.save(summary, options.plot)
        if options.report:
            options.report.write_text(page.page(summary), encoding="utf-8")


def _rule_of(log: NetworkLog) -> rivals.Rule:
    uplinks = Counter[rivals.Rule]()
    for source, count in log.sources.items():
        uplinks[source.adr or rivals.CHIRPSTACK] += count
    return uplinks.most_common(1)[0][0]


def _goals(options: WholeOptions) -> list[Goal]:
    prices, targets = options.energy_price or [], options.target_delivery or []
    if not (prices or targets):
        prices, targets = PRICES, TARGETS
    if not all(0 <= price <= 1 for price in prices):
        raise SimulationError("--energy-price must be from 0 to 1, such as 0.125.")
    if not all(0 < target <= 1 for target in targets):
        raise SimulationError("--target-delivery must be above 0 and up to 1, such as 0.95.")
    goals = [Goal(None, price, options.rounds_per_change) for price in prices]
    goals += [Goal(target, DEFAULT_ENERGY_PRICE, options.rounds_per_change) for target in targets]
    return list(dict.fromkeys(goals))


def _currents(options: WholeOptions) -> Currents | None:
    """`--levels` and `--costs` say the same as `--currents`."""
    given = options.currents
    if options.levels or options.costs:
        if given:
            raise SimulationError("Give --currents, or --levels and --costs, but not both.")
        sender = options.transmitter()
        given = ",".join(f"{dbm}={ma}" for dbm, ma in zip(sender.levels, sender.costs, strict=True))
    try:
        return None if given is None else parse_currents(given)
    except ValueError as error:
        raise SimulationError(
            f"{'--currents' if options.currents else '--costs'} {error}."
        ) from None
