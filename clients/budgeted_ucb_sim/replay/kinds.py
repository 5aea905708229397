"""Hands a log to its kind of replay. If the user named none, the log and the options decide."""

from collections.abc import Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import fields, replace

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_io.tables import archives
from budgeted_ucb_io.tables.layout import key
from budgeted_ucb_io.tables.text_files import TextFile
from budgeted_ucb_lorawan.replay.contest import NewLearners
from budgeted_ucb_lorawan.replay.logs import csv_events, json_events
from budgeted_ucb_lorawan.replay.logs.json_stream import is_json
from budgeted_ucb_lorawan.replay.options import VerdictOptions
from budgeted_ucb_lorawan.replay.run import give_verdict
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.options import AnyOptions, PowerOptions, SampleOptions, TraceOptions
from budgeted_ucb_sim.replay.power.run import replay_power
from budgeted_ucb_sim.replay.radio import transmitter
from budgeted_ucb_sim.replay.samples.run import replay_samples
from budgeted_ucb_sim.replay.trace.run import replay_trace

Options = SampleOptions | TraceOptions | VerdictOptions | PowerOptions
Flags = Mapping[str, str]
"""The options that the user typed, by field."""

KINDS = SampleOptions, TraceOptions, VerdictOptions, PowerOptions
# With a network server's log, any of these selects the comparison of power alone.
POWER_ONLY = "keep_rate", "policy", "cost_weight"
# Without a subcommand, these go with a kind too.
FURTHER: Mapping[type, set[str]] = {
    VerdictOptions: {"levels", "costs", "decimal"},
    PowerOptions: {"keep_rate"},
}


def replay(
    options: Options, served: Sequence[str], connect: Connect, learners: NewLearners | None
) -> None:
    """If there are `learners`, a verdict needs no service."""
    path, *others = options.log_files
    if isinstance(options, AnyOptions) and not path.exists():
        _kind_of(None, options, is_network="json" in "".join(path.suffixes))
    is_single = not others and not archives.is_collection(path)
    with closing(TextFile(path)) if is_single else nullcontext() as file:
        if isinstance(options, AnyOptions):
            kind = _kind_of(file, options, is_network=file is None)
            given = _with_currents(options) if kind is VerdictOptions else options
            options = kind(**{field.name: getattr(given, field.name) for field in fields(kind)})
        if isinstance(options, VerdictOptions):
            give_verdict(file, options, learners, connect)
        elif isinstance(options, PowerOptions):
            replay_power(file, options, connect)
        elif file is None:
            raise InputError("Give one table, and not several, a folder or an archive.")
        elif isinstance(options, TraceOptions):
            _refuse_uplinks(file, options)
            replay_trace(file, options, connect)
        else:
            replay_samples(file, options, served, connect)


def _kind_of(file: TextFile | None, options: AnyOptions, *, is_network: bool) -> type[Options]:
    flags = {
        name: option.opts[0]
        for option in options.context.command.params
        if (source := options.context.get_parameter_source(name := option.name or ""))
        and source.name == "COMMANDLINE"
    }
    of_network = PowerOptions if flags.keys() & POWER_ONLY else VerdictOptions
    of_table = TraceOptions if options.in_order else SampleOptions
    if file:
        is_network = _holds_uplinks(file, options, flags)
    else:
        is_network |= _asks_for(flags, of_network, TraceOptions)
    _refuse_idle(flags, kind := of_network if is_network else of_table)
    return kind


def _with_currents(options: AnyOptions) -> AnyOptions:
    """`--levels` and `--costs` say the same as `--currents`."""
    if not (options.levels or options.costs):
        return options
    if options.currents:
        raise InputError("Give --currents, or --levels and --costs, but not both.")
    sender = transmitter(options, draws_current=True)
    pairs = zip(sender.levels, sender.costs, strict=True)
    return replace(options, currents=",".join(f"{dbm}={ma}" for dbm, ma in pairs))


def _holds_uplinks(file: TextFile, options: AnyOptions, flags: Flags) -> bool:
    """A table that also has what another kind of replay needs goes to that one."""
    if json_events.opens_with_uplinks(file):
        return True
    if found := csv_events.find_header(file, {}):
        if options.in_order:
            return False
        has_rewards = "reward" in map(key, found[0]) or _asks_for(
            flags, SampleOptions, PowerOptions
        )
        return not has_rewards or _asks_for(flags, VerdictOptions, TraceOptions)
    if is_json(file.opening):
        return True
    # The reader of uplinks can say best what such a table lacks.
    is_other = options.in_order or "reward" in file.opening.partition("\n")[0]
    partly = csv_events.find_header(file, {}, most_lacking=1)
    if partly and "snr" in partly[1] and not (is_other or "reward" in map(key, partly[0])):
        return not _asks_for(flags, SampleOptions, PowerOptions)
    asks = (_asks_for(flags, kind, TraceOptions) for kind in (VerdictOptions, PowerOptions))
    return not is_other and any(asks)


def _refuse_uplinks(file: TextFile, options: TraceOptions) -> None:
    """With offsets, the user may have made up for the floor."""
    if not (found := csv_events.find_header(file, {})):
        return
    (header, roles), margin = found, options.margin_column
    place = int(roles["snr"][0][0])
    is_snr = key(margin) in (key(header[place]), str(1 + place))
    is_missing = key(margin) not in map(key, header) and not margin.isdigit()
    if is_missing or (is_snr and not options.offsets):
        raise InputError(
            f"{file.path} is a log of uplinks: {header[place]} is not a margin above the floor, "
            "and lost frames have no rows. Use `replay lorawan`."
        )


def _asks_for(flags: Flags, kind: type[Options], rather_than: type[Options]) -> bool:
    """Whether the user typed an option that `kind` has and `rather_than` lacks."""
    return bool(flags.keys() & (_fields(kind) - _fields(rather_than)))


def _refuse_idle(flags: Flags, kind: type[Options]) -> None:
    """An option of another kind of replay would silently do nothing."""
    is_network = kind in (VerdictOptions, PowerOptions)
    for name, flag in flags.items():
        owners = {each for each in KINDS if name in _fields(each)}
        if not owners or kind in owners:
            continue
        if kind is PowerOptions and VerdictOptions in owners:
            fault = f"does not go with {next(flags[x] for x in POWER_ONLY if x in flags)}"
        elif is_network:
            fault = "does not go with a network server's log"
        elif not owners & {SampleOptions, TraceOptions}:
            fault = "needs a network server's log, or a table with a frame counter and an SNR"
        elif kind is TraceOptions:
            fault = "does not go with --in-order"
        else:
            fault = "needs --in-order" + ", or a network server's log" * (VerdictOptions in owners)
        raise InputError(f"{flag} {fault}.")


def _fields(kind: type[Options]) -> set[str]:
    return {field.name for field in fields(kind)} | FURTHER.get(kind, set())
