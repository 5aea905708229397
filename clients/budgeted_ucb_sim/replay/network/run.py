"""Replays a network server's log."""

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.playing import terminal, uplinks
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.network import sampling
from budgeted_ucb_sim.replay.network.keep_rate import playing, report
from budgeted_ucb_sim.replay.network.logs.reading import NetworkLog
from budgeted_ucb_sim.replay.network.survey import survey
from budgeted_ucb_sim.replay.options import NetworkOptions
from budgeted_ucb_sim.tables.text_files import TextFile
from budgeted_ucb_sim.world.uplink.references import ADR, FULL_POWER


def replay_network(file: TextFile, options: NetworkOptions, connect: Connect) -> None:
    shown = 0
    if options.plot:
        options.prepare_plot()
        from budgeted_ucb_sim.replay.trace import timeline  # It needs matplotlib.

        shown = timeline.MOST_LINKS
    sender = options.transmitter()
    if min(sender.costs) <= 0:
        raise SimulationError("--costs are currents in mA here, so each must be above 0.")
    policies = [*(options.policy or ["budgeted-ucb", ADR]), FULL_POWER]
    uplinks.refuse_unfit(policies)
    logged_dbm = sender.levels[-1] if options.logged_power is None else options.logged_power
    setting = playing.Setting(sender, logged_dbm, options.longest_gap, policies, options.adr_margin)
    with terminal.reading_bar(file.path) as advance:
        log = NetworkLog(file, advance)
    found = survey(log, options.longest_gap, setting.headroom_db)
    report.print_log(log, found, options.longest_gap)
    report.print_assumptions(log, setting)
    sent = {name: device.sent for name, device in found.devices.items()}
    if options.play_all:
        chosen = {name: sampling.spans(frames, options.stretch) for name, frames in sent.items()}
    else:
        chosen = sampling.sample(sent, options.stretch, sampling.MOST_FRAMES)
    with connect() as (_, client):
        outcome = playing.play(client, log, chosen, setting, shown)
    report.print_results(found, outcome.totals, options.stretch)
    if options.plot:
        timeline.draw(outcome.shown, None, options.plot, playing.caption)
        print(f"{options.plot} shows the first run of up to {shown} devices.")
