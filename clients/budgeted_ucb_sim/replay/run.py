"""Finds what kind of log the user gave, checks that the options suit it, and replays it."""

from collections.abc import Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import fields
from typing import Any

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.network.logs import csv_events, json_events
from budgeted_ucb_sim.replay.network.logs.json_stream import is_json
from budgeted_ucb_sim.replay.network.options import KeepRateOptions, WholeOptions
from budgeted_ucb_sim.replay.network.run import replay_network
from budgeted_ucb_sim.replay.options import Options
from budgeted_ucb_sim.replay.samples.run import SampleOptions, replay_samples
from budgeted_ucb_sim.replay.trace.run import TraceOptions, replay_trace
from budgeted_ucb_sim.tables import archives
from budgeted_ucb_sim.tables.layout import key
from budgeted_ucb_sim.tables.text_files import TextFile

Values = Mapping[str, Any]

KINDS = SampleOptions, TraceOptions, WholeOptions, KeepRateOptions
# With a network server's log, any of these selects the comparison of power alone.
POWER_ONLY = "keep_rate", "policy", "cost_weight"


def replay(
    values: Values, flags: Mapping[str, str], served: Sequence[str], connect: Connect
) -> None:
    """`values` holds every option, and `flags` those that the user typed, both by field."""
    path, *others = values["log_files"]
    if values["decimal"] not in (None, ".", ","):
        raise SimulationError("--decimal must be . or ,")
    if "sleep_ua" in flags and "battery_mah" not in flags:
        raise SimulationError("--sleep-ua needs --battery-mah.")
    of_network = KeepRateOptions if flags.keys() & POWER_ONLY else WholeOptions
    of_table = TraceOptions if values["in_order"] else SampleOptions
    if not path.exists():
        is_network = "json" in "".join(path.suffixes) or _asks_for(flags, of_network, TraceOptions)
        _refuse_idle(flags, of_network if is_network else of_table)
    is_single = not others and not archives.is_collection(path)
    with closing(TextFile(path)) if is_single else nullcontext() as file:
        kind = of_network if file is None or _holds_uplinks(file, values, flags) else of_table
        _refuse_idle(flags, kind)
        options = kind(**{name: values[name] for name in _fields(kind)})
        if isinstance(options, WholeOptions | KeepRateOptions):
            replay_network(file, options, connect)
        elif file and isinstance(options, TraceOptions):
            replay_trace(file, options, connect)
        elif file and isinstance(options, SampleOptions):
            replay_samples(file, options, served, connect)


def _holds_uplinks(file: TextFile, values: Values, flags: Mapping[str, str]) -> bool:
    """A table that also has what another kind of replay needs goes to that one."""
    if json_events.opens_with_uplinks(file):
        return True
    if found := csv_events.find_header(file, {}):
        if values["in_order"]:
            _refuse_as_trace(file, found, values)
            return False
        has_rewards = "reward" in map(key, found[0]) or _asks_for(
            flags, SampleOptions, KeepRateOptions
        )
        return not has_rewards or _asks_for(flags, WholeOptions, TraceOptions)
    if is_json(file.opening):
        return True
    # The reader of uplinks can say best what such a table lacks.
    is_other = values["in_order"] or "reward" in file.opening.partition("\n")[0]
    partly = csv_events.find_header(file, {}, most_lacking=1)
    if partly and "snr" in partly[1] and not (is_other or "reward" in map(key, partly[0])):
        return not _asks_for(flags, SampleOptions, KeepRateOptions)
    asks = (_asks_for(flags, kind, TraceOptions) for kind in (WholeOptions, KeepRateOptions))
    return not is_other and any(asks)


def _refuse_as_trace(file: TextFile, found: csv_events.Header, values: Values) -> None:
    """With offsets, the user may have made up for the floor."""
    (header, roles), margin = found, values["margin_column"]
    place = int(roles["snr"][0][0])
    is_snr = key(margin) in (key(header[place]), str(1 + place))
    is_missing = key(margin) not in map(key, header) and not margin.isdigit()
    if is_missing or (is_snr and not values["offsets"]):
        raise SimulationError(
            f"{file.path} is a log of uplinks: {header[place]} is not a margin above the floor, "
            "and lost frames have no rows. Replay it without --in-order and --margin-column."
        )


def _asks_for(flags: Mapping[str, str], kind: type[Options], rather_than: type[Options]) -> bool:
    """Whether the user typed an option that `kind` has and `rather_than` lacks."""
    return bool(flags.keys() & (_fields(kind) - _fields(rather_than)))


def _refuse_idle(flags: Mapping[str, str], kind: type[Options]) -> None:
    """An option of another kind of replay would silently do nothing."""
    is_network = kind in (WholeOptions, KeepRateOptions)
    for name, flag in flags.items():
        owners = {each for each in KINDS if name in _fields(each)}
        if not owners or kind in owners:
            continue
        if kind is KeepRateOptions and WholeOptions in owners:
            fault = f"does not go with {next(flags[x] for x in POWER_ONLY if x in flags)}"
        elif is_network:
            fault = "does not go with a network server's log"
        elif not owners & {SampleOptions, TraceOptions}:
            fault = "needs a network server's log, or a table with a frame counter and an SNR"
        elif kind is TraceOptions:
            fault = "does not go with --in-order"
        else:
            fault = "needs --in-order" + ", or a network server's log" * (WholeOptions in owners)
        raise SimulationError(f"{flag} {fault}.")


def _fields(kind: type[Options]) -> set[str]:
    return {field.name for field in fields(kind)}
