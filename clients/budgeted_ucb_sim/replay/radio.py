"""The uplink radio that the options describe."""

from dataclasses import replace
from itertools import pairwise

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_sim.replay.options import RadioOptions
from budgeted_ucb_sim.replay.samples import setting
from budgeted_ucb_sim.replay.samples.measured import MOST_LEVELS
from budgeted_ucb_sim.world.uplink.radio import Transmitter


def transmitter(options: RadioOptions, *, draws_current: bool = False) -> Transmitter:
    chosen = Transmitter(
        rounds_per_change=options.rounds_per_change or Transmitter.rounds_per_change
    )
    if options.levels is not None:
        values = setting.listed_numbers(options.levels.split(","))
        if not 0 < len(values) <= MOST_LEVELS or any(a >= b for a, b in pairwise(values)):
            raise InputError(
                f"--levels takes up to {MOST_LEVELS} rising numbers in dBm, such as 2,8,14."
            )
        if options.costs is None:
            raise InputError("--levels needs --costs, with one cost for each level.")
        chosen = replace(chosen, levels=tuple(values))
    if options.costs is not None:
        costs = setting.given_costs(chosen.levels, options.costs, options.decimal)
        chosen = replace(chosen, costs=tuple(costs))
    if draws_current and min(chosen.costs) <= 0:
        raise InputError("--costs are currents in mA here, so each must be above 0.")
    weight = options.cost_weight
    return chosen if weight is None else replace(chosen, cost_weight=weight)
