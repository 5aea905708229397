"""`chirpstack`: controls the devices of a LoRaWAN network server."""

import os
from contextlib import ExitStack
from typing import Annotated

from typer import BadParameter, Exit, Option

from budgeted_ucb.cli.shared.connecting import not_negative, positive
from budgeted_ucb.cli.shared.errors import CommandError, reporting
from budgeted_ucb.cli.shared.throwaway import throwaway_service

TOKEN = "BUDGETED_UCB_CHIRPSTACK_TOKEN"
PASSWORD = "BUDGETED_UCB_MQTT_PASSWORD"
DEFAULT_TAG = "budgeted_ucb=on"


def _print_plugin(asked: bool) -> None:
    if asked:
        from budgeted_ucb_lorawan.chirpstack.choices import plugin_source

        print(plugin_source(), end="")
        raise Exit


def chirpstack(
    mqtt: Annotated[str, Option(metavar="URL", help="The broker: mqtt:// or mqtts://.")],
    server: Annotated[str, Option(metavar="URL", help="ChirpStack: http:// or https://.")],
    write: Annotated[
        bool, Option("--write", help="Control the devices. Without it, nothing is changed.")
    ] = False,
    url: Annotated[
        str | None, Option(envvar="BUDGETED_UCB_URL", help="The service, for --write.")
    ] = None,
    api_key: Annotated[
        str | None,
        Option(envvar="BUDGETED_UCB_API_KEY", help="A gateway key with a group, or an admin key."),
    ] = None,
    tag: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Selects devices. Repeatable.", show_default=DEFAULT_TAG),
    ] = None,
    profile: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Selects a device profile, by name or id. Repeatable."),
    ] = None,
    cap_mj: Annotated[
        float | None, Option(callback=positive, help="An uplink's cap, unless tags give one.")
    ] = None,
    currents: Annotated[
        str | None,
        Option(metavar="DBM=MA,…", help="The radio's current at each radiated power."),
    ] = None,
    volts: Annotated[float, Option(callback=positive, max=100, help="The radio's supply.")] = 3.3,
    energy_price: Annotated[
        float,
        Option(
            callback=not_negative, max=1, help="The delivery that full power's energy is worth."
        ),
    ] = 0.125,
    uplinks_per_change: Annotated[
        int, Option(min=1, max=1_000_000, help="Limits changes, each of which is a downlink.")
    ] = 20,
    lease: Annotated[
        int, Option(min=8, max=1_000_000, help="Uplinks after which a choice is stale.")
    ] = 200,
    frame_log: Annotated[
        bool, Option(help="Read the power in use from ChirpStack's frame log, or assume it.")
    ] = True,
    topic: Annotated[
        str, Option(help="Where uplink events are published.")
    ] = "application/+/device/+/event/up",
    verbose: Annotated[bool, Option("--verbose", help="Print a line for each uplink.")] = False,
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
    from budgeted_ucb_client import Client
    from budgeted_ucb_lorawan.chirpstack.journal import Journal
    from budgeted_ucb_lorawan.chirpstack.options import ControllerError, Options
    from budgeted_ucb_lorawan.ladder import parse_currents

    try:
        from budgeted_ucb_lorawan.chirpstack.broker import Broker
        from budgeted_ucb_lorawan.chirpstack.fleet import Fleet
        from budgeted_ucb_lorawan.chirpstack.server import Server
    except ImportError as error:
        raise CommandError(
            f"This command needs the `chirpstack` extra ({error}). "
            "In a clone: pip install '.[chirpstack]'"
        ) from None
    try:
        table = None if currents is None else parse_currents(currents)
    except ValueError as error:
        raise BadParameter(str(error), param_hint="'--currents'") from None
    options = Options(
        write=write,
        tags=[_pair(each) for each in tag or ([] if profile else [DEFAULT_TAG])],
        profiles=profile or [],
        cap_mj=cap_mj,
        currents=table,
        volts=volts,
        energy_price=energy_price,
        uplinks_per_change=uplinks_per_change,
        lease=lease,
        frame_log=frame_log,
    )
    if not (token := os.environ.get(TOKEN, "").strip()):
        raise CommandError(f"Set {TOKEN} to an API key of ChirpStack's.")
    if write and not url:
        raise CommandError("--write needs --url: a service that keeps what is learned.")
    journal = Journal(verbose)
    with ExitStack() as stack, reporting(ControllerError):
        broker = Broker(mqtt, os.environ.get(PASSWORD), topic, journal)
        network_server = Server(server, token)
        if not (write and url):
            journal.say("A dry run: nothing is changed, and nothing is kept. --write does both.")
            url, api_key = stack.enter_context(throwaway_service()), None
        with reporting(ValueError, ImportError):
            client = stack.enter_context(Client(url, api_key=api_key, retries=2))
        Fleet(client, network_server, options, journal).run(broker)


def _pair(tag: str) -> tuple[str, str]:
    key, equals, value = tag.partition("=")
    if not (key and equals):
        raise BadParameter(f"must look like {DEFAULT_TAG}", param_hint="'--tag'")
    return key, value
