"""Plays the whole comparison, and gives it in each form that was asked for."""

import json
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from budgeted_ucb_client import Client
from budgeted_ucb_io import plots
from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables.text_files import TextFile
from budgeted_ucb_lorawan import rivals
from budgeted_ucb_lorawan.control.requirements import DEFAULT_ENERGY_PRICE, Goal
from budgeted_ucb_lorawan.radio.ladder import Currents, parse_currents
from budgeted_ucb_lorawan.replay import text
from budgeted_ucb_lorawan.replay.contest import Adr, Contest, NewLearners
from budgeted_ucb_lorawan.replay.logs import sampling
from budgeted_ucb_lorawan.replay.logs.reading import NetworkLog, read_log
from budgeted_ucb_lorawan.replay.logs.survey import survey
from budgeted_ucb_lorawan.replay.options import VOLTS, VerdictOptions
from budgeted_ucb_lorawan.replay.scores import Battery, Results
from budgeted_ucb_lorawan.replay.summary import Summary, summarise

Connect = Callable[[], AbstractContextManager[tuple[str, Client]]]

TUNED_MARGINS_DB = 5, 7.5, 10, 12.5, 15, 17.5, 20, 22.5, 25, 30
# It assumes deep fades, so on a steady link only these let it spend as little as the others.
LOW_MARGINS_DB = {rivals.ADROPT: (-18, -16, -14, -12, -10, -8)}
PRICES, TARGETS = [0.5, DEFAULT_ENERGY_PRICE, 0.03], [0.95]
# Each frame is played once for each of our settings.
MOST_DECISIONS = 48_000
USUAL_SLEEP_UA = 10


def give_verdict(
    file: TextFile | None, options: VerdictOptions, learners: NewLearners | None, connect: Connect
) -> None:
    """Without `learners`, the service decides."""
    currents, goals, battery = _currents(options), _goals(options), _battery(options)
    plots.prepare_file(options.plot)
    plots.prepare_file(options.report, "--report", (".html", ".htm"))
    log = read_log(file, options)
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
        rivals=[
            Adr(db, x)
            for x in rivals.RULES.values()
            if x is not rule
            for db in (*LOW_MARGINS_DB.get(x, ()), *x.margins_db)
        ],
    )
    budget = None if options.play_all else MOST_DECISIONS // len(goals)
    chosen = sampling.choose(found, options.stretch, budget)
    waves = sampling.waves(log, found, chosen, options.longest_gap, len(goals))
    with nullcontext(("", learners)) if learners else connect() as (_, service):
        tallies = contest.play(service, found, waves, sampling.frames_in(chosen))
    results = Results(contest, found, tallies, battery)
    _give(summarise(results, log, options.title, options.longest_gap), options)


def _give(summary: Summary, options: VerdictOptions) -> None:
    if options.as_json:
        json.dump(summary, sys.stdout, indent=1)
        print()
    else:
        text.print_summary(summary)
    if options.plot or options.report:
        from budgeted_ucb_lorawan.replay import page  # It needs matplotlib.

        if options.plot:
            page.figure(summary).savefig(options.plot)
        if options.report:
            options.report.write_text(page.page(summary), encoding="utf-8")


def _rule_of(log: NetworkLog) -> rivals.Rule:
    uplinks = Counter[rivals.Rule]()
    for source, count in log.sources.items():
        uplinks[source.adr or rivals.CHIRPSTACK] += count
    return uplinks.most_common(1)[0][0]


def _goals(options: VerdictOptions) -> list[Goal]:
    prices, targets = options.energy_price or [], options.target_delivery or []
    if not (prices or targets):
        prices, targets = PRICES, TARGETS
    if not all(0 <= price <= 1 for price in prices):
        raise InputError("--energy-price must be from 0 to 1, such as 0.125.")
    if not all(0 < target <= 1 for target in targets):
        raise InputError("--target-delivery must be above 0 and up to 1, such as 0.95.")
    goals = [Goal(None, price, options.rounds_per_change) for price in prices]
    goals += [Goal(target, DEFAULT_ENERGY_PRICE, options.rounds_per_change) for target in targets]
    return list(dict.fromkeys(goals))


def _currents(options: VerdictOptions) -> Currents | None:
    try:
        return None if options.currents is None else parse_currents(options.currents)
    except ValueError as error:
        raise InputError(f"--currents {error}.") from None


def _battery(options: VerdictOptions) -> Battery | None:
    capacity_mah, sleep_ua = options.battery_mah, options.sleep_ua
    if capacity_mah:
        return Battery(capacity_mah, USUAL_SLEEP_UA if sleep_ua is None else sleep_ua)
    if sleep_ua is not None:
        raise InputError("--sleep-ua needs --battery-mah.")
    return None
