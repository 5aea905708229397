"""`replay` of a network server's log."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from budgeted_ucb.cli.replay_in_order import CommonOptions, TraceOptions
from budgeted_ucb.cli.shared.connecting import connect, finite
from budgeted_ucb.cli.shared.errors import CommandError, reporting

if TYPE_CHECKING:
    from budgeted_ucb_sim.replay.text_files import TextFile


def _option(meaning: str, *names: str, **options: Any) -> Any:
    return Option(*names, help=meaning, rich_help_panel="A network server's log", **options)


LoggedPower = Annotated[
    float | None,
    _option("The dBm that it was sent at.", callback=finite, show_default="the highest level"),
]
LongestGap = Annotated[
    int, _option("More missing frames in a row are an outage, not losses.", min=0, max=10_000)
]
PlayAll = Annotated[bool, _option("Play all of a long log, and not a sample.", "--all")]


@dataclass(frozen=True)
class NetworkOptions:
    """Those that mean something only with a network server's log."""

    logged_power: float | None
    longest_gap: int
    play_all: bool


def replay_network(
    file: "TextFile", common: CommonOptions, radio: TraceOptions, options: NetworkOptions
) -> None:
    from budgeted_ucb_sim.errors import SimulationError
    from budgeted_ucb_sim.playing import terminal, uplinks
    from budgeted_ucb_sim.replay.network import playing, report, sampling
    from budgeted_ucb_sim.replay.network.reading import NetworkLog
    from budgeted_ucb_sim.replay.network.survey import survey
    from budgeted_ucb_sim.world.uplink.references import ADR, FULL_POWER

    shown = 0
    if radio.plot:
        radio.prepare_plot()
        from budgeted_ucb_sim.replay import timeline

        shown = timeline.MOST_LINKS
    with reporting(SimulationError):
        sender = radio.transmitter(common)
        if min(sender.costs) <= 0:
            raise CommandError("--costs are currents in mA here, so each must be above 0.")
        policies = [*(common.policy or ["budgeted-ucb", ADR]), FULL_POWER]
        uplinks.refuse_unfit(policies)
        logged_dbm = sender.levels[-1] if options.logged_power is None else options.logged_power
        setting = playing.Setting(
            sender, logged_dbm, options.longest_gap, policies, radio.adr_margin
        )
        with terminal.reading_bar(file.path) as advance:
            log = NetworkLog(file, advance)
        found = survey(log, options.longest_gap, setting.headroom_db)
    report.print_log(log, found, options.longest_gap)
    report.print_assumptions(log, setting)
    sent = {name: device.sent for name, device in found.devices.items()}
    if options.play_all:
        chosen = {name: sampling.spans(frames, radio.stretch) for name, frames in sent.items()}
    else:
        chosen = sampling.sample(sent, radio.stretch, sampling.MOST_FRAMES)
    with connect(common.url, common.api_key) as (_, client):
        outcome = playing.play(client, log, chosen, setting, shown)
    report.print_results(found, outcome.totals, radio.stretch)
    if radio.plot:
        timeline.draw(outcome.shown, None, radio.plot, playing.caption)
        print(f"{radio.plot} shows the first run of up to {shown} devices.")
