"""`replay --keep-rate`: its steps."""

from collections.abc import Callable

from budgeted_ucb_sim.errors import SimulationError
from budgeted_ucb_sim.playing import terminal, uplinks
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.network import notes, sampling
from budgeted_ucb_sim.replay.network.keep_rate import playing, report
from budgeted_ucb_sim.replay.network.logs.reading import NetworkLog
from budgeted_ucb_sim.replay.network.options import KeepRateOptions
from budgeted_ucb_sim.replay.network.survey import survey
from budgeted_ucb_sim.world.uplink.references import ADR, FULL_POWER

# About a minute's play.
MOST_FRAMES = 60_000


def replay_power(
    read: Callable[[], NetworkLog], options: KeepRateOptions, connect: Connect
) -> None:
    shown = 0
    if options.plot:
        options.prepare_plot()
        from budgeted_ucb_sim.replay.trace import timeline  # It needs matplotlib.

        shown = timeline.MOST_LINKS
    sender = options.transmitter(options.cost_weight)
    if min(sender.costs) <= 0:
        raise SimulationError("--costs are currents in mA here, so each must be above 0.")
    policies = [*(options.policy or ["budgeted-ucb", ADR]), FULL_POWER]
    uplinks.refuse_unfit(policies)
    logged_dbm = sender.levels[-1] if options.logged_power is None else options.logged_power
    setting = playing.Setting(sender, logged_dbm, policies, options.adr_margin)
    log = read()
    found = survey(
        log, options.longest_gap, setting.headroom_db, knows_power=options.logged_power is not None
    )
    for note in notes.what_was_read(log, found, options.title, options.longest_gap):
        terminal.say(note)
    report.print_assumptions(log, found, setting)
    chosen = sampling.choose(found, options.stretch, None if options.play_all else MOST_FRAMES)
    with connect() as (_, client):
        waves = sampling.waves(log, found, chosen, options.longest_gap, plays=1)
        outcome = playing.play(client, waves, sampling.frames_in(chosen), setting, shown)
    report.print_results(found, outcome.totals, options.stretch)
    if options.plot:
        named = {found.devices[device_id].name: runs for device_id, runs in outcome.shown.items()}
        timeline.draw(named, None, options.plot, playing.caption)
        print(f"{options.plot} shows the first run of up to {shown} devices.")
