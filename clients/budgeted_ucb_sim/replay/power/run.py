"""The steps of `replay power`."""

from budgeted_ucb_io import plots, terminal
from budgeted_ucb_io.tables.text_files import TextFile
from budgeted_ucb_lorawan.replay.logs import notes, sampling
from budgeted_ucb_lorawan.replay.logs.reading import read_log
from budgeted_ucb_lorawan.replay.logs.survey import survey
from budgeted_ucb_sim.playing import uplinks
from budgeted_ucb_sim.playing.fleet import Connect
from budgeted_ucb_sim.replay.options import PowerOptions
from budgeted_ucb_sim.replay.power import playing, report
from budgeted_ucb_sim.replay.radio import transmitter
from budgeted_ucb_sim.world.uplink.references import ADR, FULL_POWER

# About a minute's play.
MOST_FRAMES = 60_000


def replay_power(file: TextFile | None, options: PowerOptions, connect: Connect) -> None:
    shown = 0
    if options.plot:
        plots.prepare_file(options.plot)
        from budgeted_ucb_sim.replay.trace import timeline  # It needs matplotlib.

        shown = timeline.MOST_LINKS
    sender = transmitter(options, draws_current=True)
    policies = [*(options.policy or ["budgeted-ucb", ADR]), FULL_POWER]
    uplinks.refuse_unfit(policies)
    logged_dbm = sender.levels[-1] if options.logged_power is None else options.logged_power
    setting = playing.Setting(sender, logged_dbm, policies, options.adr_margin)
    log = read_log(file, options)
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
