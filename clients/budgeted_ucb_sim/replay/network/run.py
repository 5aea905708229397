"""Reads a network server's log, and hands it to one of the two comparisons."""

from functools import partial

from budgeted_ucb_lorawan.radio.regions import Region, UnsupportedRegionError, region_named
from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.playing import terminal
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.network.keep_rate.run import replay_power
from budgeted_ucb_sim.replay.network.logs.reading import NetworkLog
from budgeted_ucb_sim.replay.network.options import KeepRateOptions, NetworkOptions, WholeOptions
from budgeted_ucb_sim.replay.network.whole.run import replay_whole
from budgeted_ucb_sim.tables import archives
from budgeted_ucb_sim.tables.text_files import TextFile


def replay_network(
    file: TextFile | None, options: WholeOptions | KeepRateOptions, connect: Connect
) -> None:
    """`file` is the log if it is a single file, which is then open already."""
    read = partial(_read, file, options, _region(options.region))
    if isinstance(options, WholeOptions):
        replay_whole(read, options, connect)
    else:
        replay_power(read, options, connect)


def _read(file: TextFile | None, options: NetworkOptions, region: Region | None) -> NetworkLog:
    log, paths = NetworkLog(options.columns, region), archives.files_under(options.log_files)
    with terminal.reading_bar(*paths) as advance:
        if file:
            log.read(file, advance)
        else:
            log.read_all(paths, advance)
    log.finish(options.title)
    return log


def _region(name: str | None) -> Region | None:
    try:
        return None if name is None else region_named(name)
    except UnsupportedRegionError as error:
        raise SimulationError(str(error)) from None
