"""`chirpstack`: controls the devices of a LoRaWAN network server."""

import logging
import math
import os
import sys
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Context, Exit, Option

from budgeted_ucb.cli.chirpstack import connecting as shared
from budgeted_ucb.cli.chirpstack.connecting import Which
from budgeted_ucb.cli.chirpstack.report import DEFAULT_PILOT_FILE, PILOT_FILE_HELP
from budgeted_ucb.cli.shared.errors import CommandError, reporting
from budgeted_ucb.cli.shared.throwaway import throwaway_service
from budgeted_ucb.log_formats import formatter
from budgeted_ucb_io.options import checked, finite, not_negative, positive

Aim = partial(Option, rich_help_panel="What you want")
Radio = partial(Option, rich_help_panel="The radio")
Running = partial(Option, rich_help_panel="Running")
_check_target = checked("a share above 0 and up to 1, such as 0.95", lambda x: 0 < x <= 1)
_check_holdout = checked("a share between 0 and 1, such as 0.2", lambda x: 0 < x < 1)


def _print_plugin(asked: bool) -> None:
    if asked:
        from budgeted_ucb_lorawan.chirpstack.variables import plugin_source

        print(plugin_source(), end="")
        raise Exit


def control(
    context: Context,
    mqtt: Annotated[str | None, shared.BROKER] = None,
    server: Annotated[str | None, shared.SERVER] = None,
    url: shared.Url = None,
    api_key: shared.ApiKey = None,
    topic: shared.Topic = shared.DEFAULT_TOPIC,
    frame_log: shared.FrameLog = True,
    write: Annotated[
        bool, Option("--write", help="Control the devices. Without it, nothing is changed.")
    ] = False,
    tag: shared.Tags = None,
    profile: shared.Profiles = None,
    tenant: shared.Tenants = None,
    holdout: Annotated[
        float | None,
        Which(
            callback=_check_holdout, help="Runs a pilot: leaves this share to ADR, and compares."
        ),
    ] = None,
    pilot_file: Annotated[Path, Which(help=PILOT_FILE_HELP)] = DEFAULT_PILOT_FILE,
    target_delivery: Annotated[
        float | None,
        Aim(callback=_check_target, help="The share of uplinks to deliver, for the least energy."),
    ] = None,
    energy_price: Annotated[
        float | None,
        Aim(
            callback=not_negative,
            max=1,
            help="Without a target: at 0.125, a tenth less energy is worth 1.25 uplinks in 100.",
            show_default="0.125",
        ),
    ] = None,
    cap_mj: Annotated[
        float | None, Aim(callback=positive, help="An uplink's cap, unless tags give one.")
    ] = None,
    slowest_dr: Annotated[int, Aim(min=0, max=15, help="The slowest data rate to use.")] = 0,
    least_power_dbm: Annotated[
        float | None, Aim(callback=finite, help="The lowest power to use.")
    ] = None,
    uplinks_per_change: Annotated[
        int | None,
        Aim(
            min=1,
            max=1_000_000,
            help="Limits changes, each of which is a downlink.",
            show_default="20, or 40 with a target",
        ),
    ] = None,
    currents: Annotated[
        str | None, Radio(metavar="DBM=MA,…", help="Its current at each radiated power.")
    ] = None,
    volts: Annotated[float, Radio(callback=positive, max=100, help="Its supply.")] = 3.3,
    lease: Annotated[
        int, Running(min=8, max=1_000_000, help="Uplinks after which a choice is stale.")
    ] = 200,
    monitor_host: Annotated[
        str, Running(envvar="BUDGETED_UCB_MONITOR_HOST", help="For health and metrics.")
    ] = "127.0.0.1",
    monitor_port: Annotated[
        int | None,
        Running(
            envvar="BUDGETED_UCB_MONITOR_PORT",
            min=0,
            max=65_535,
            help="For health and metrics. 0 takes any free port.",
            show_default="8001",
        ),
    ] = None,
    log_format: Annotated[
        str, Running(envvar="BUDGETED_UCB_LOG_FORMAT", metavar="text|json")
    ] = "text",
    verbose: Annotated[bool, Running("--verbose", help="Log a line for each uplink.")] = False,
    print_plugin: Annotated[
        bool,
        Option(
            "--print-plugin", callback=_print_plugin, is_eager=True, help="Print the ADR plugin."
        ),
    ] = False,
) -> None:
    """Choose the rate and power of ChirpStack's LoRaWAN devices. A dry run, unless told.

    ChirpStack's API key is read from BUDGETED_UCB_CHIRPSTACK_TOKEN.

    For a broker at mqtt://USER@HOST, set BUDGETED_UCB_MQTT_PASSWORD.
    """
    if context.invoked_subcommand:
        return
    if mqtt is None or server is None:
        raise BadParameter(
            "give both, as in --mqtt mqtt://localhost --server http://localhost:8080",
            param_hint="'--mqtt' and '--server'",
        )
    with shared.needing_the_extra():
        from budgeted_ucb_client import BudgetedUcbError
        from budgeted_ucb_lorawan.chirpstack.broker import Broker
        from budgeted_ucb_lorawan.chirpstack.health import Health
        from budgeted_ucb_lorawan.chirpstack.journal import LOGGER, Journal
        from budgeted_ucb_lorawan.chirpstack.options import ControllerError, Options
        from budgeted_ucb_lorawan.chirpstack.run import run
        from budgeted_ucb_lorawan.chirpstack.shared import Shared
        from budgeted_ucb_lorawan.control.requirements import DEFAULT_ENERGY_PRICE
        from budgeted_ucb_lorawan.pilot import record, split, verdict
        from budgeted_ucb_lorawan.radio.ladder import parse_currents

    try:
        table = None if currents is None else parse_currents(currents)
    except ValueError as error:
        raise BadParameter(str(error), param_hint="'--currents'") from None
    options = Options(
        write=write,
        tags=shared.tag_pairs(tag, profile),
        profiles=profile or [],
        tenant_ids=shared.tenant_ids(tenant),
        holdout=holdout,
        target_delivery=target_delivery,
        energy_price=DEFAULT_ENERGY_PRICE if energy_price is None else energy_price,
        uplinks_per_change=uplinks_per_change,
        cap_mj=cap_mj,
        slowest_dr=slowest_dr,
        least_power_dbm=-math.inf if least_power_dbm is None else least_power_dbm,
        currents=table,
        volts=volts,
        lease=lease,
        frame_log=frame_log,
    )
    if target_delivery is not None and energy_price is not None:
        raise CommandError("Give --target-delivery or --energy-price, but not both.")
    if write and not url:
        raise CommandError("--write needs --url: a service that keeps what is learned.")
    if holdout and not (write and frame_log):
        raise CommandError("--holdout needs --write, and cannot measure with --no-frame-log.")
    _log_to_the_terminal(LOGGER, log_format, verbose)
    health = Health(journal := Journal())
    with ExitStack() as stack, reporting(ControllerError, record.PilotError):
        broker = Broker(mqtt, os.environ.get(shared.PASSWORD), topic, health)
        network_server = shared.connect(server)
        counts = record.read_counts(pilot_file) if holdout and pilot_file.is_file() else []
        if not (write and url):
            journal.say("A dry run: nothing is changed, and nothing is kept. --write does both.")
            url, api_key = stack.enter_context(throwaway_service()), None
        client = stack.enter_context(shared.service_client(url, api_key))
        parts = Shared(client, network_server, options, health, split.as_before(counts, holdout))
        run(parts, broker, monitor_host, monitor_port)
        with suppress(BudgetedUcbError):  # The controller has said that the service is away.
            for line in filter(None, verdict.lines(verdict.fetch(client)) if holdout else ()):
                journal.say(line)


def _log_to_the_terminal(logger: logging.Logger, log_format: str, verbose: bool) -> None:
    """Warnings go to standard error, and the rest to standard output."""
    if (log_format := log_format.strip().lower() or "text") not in ("text", "json"):
        raise BadParameter("must be text or json", param_hint="'--log-format'")
    logging.raiseExceptions = False  # A full disk or a closed pipe is no reason for a traceback.
    news, warnings = logging.StreamHandler(sys.stdout), logging.StreamHandler(sys.stderr)
    news.addFilter(lambda record: record.levelno < logging.WARNING)
    warnings.setLevel(logging.WARNING)
    for handler in (news, warnings):
        handler.setFormatter(formatter(log_format))
        logger.addHandler(handler)
    logger.setLevel(logging.DEBUG if verbose else logging.INFO)
