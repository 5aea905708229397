"""Tries all that the controller needs, writes nothing, and says what to mend."""

import threading
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from budgeted_ucb_client import ApiError, BudgetedUcbError, Client, DeviceItem
from budgeted_ucb_lorawan.chirpstack import messages
from budgeted_ucb_lorawan.chirpstack.broker import Broker
from budgeted_ucb_lorawan.chirpstack.health import Fault, Health
from budgeted_ucb_lorawan.chirpstack.options import ControllerError, Options
from budgeted_ucb_lorawan.chirpstack.profiles import Profiles, region_of
from budgeted_ucb_lorawan.chirpstack.server import FIRST_PLUGIN_NAME, Record, Server
from budgeted_ucb_lorawan.chirpstack.service import MOST_DECISIONS
from budgeted_ucb_lorawan.chirpstack.tags import misspellings, read_requirements
from budgeted_ucb_lorawan.radio.regions import UnsupportedRegionError

LISTENING_S = 3
# A frame is logged a moment before its device is marked as seen.
LOGGED_EARLIER_S = 2


class Finding(NamedTuple):
    state: Literal["ok", "note", "mend"]
    text: str


def check_broker(broker: Broker, health: Health) -> Finding:
    heard: list[bool] = []
    (timer := threading.Timer(LISTENING_S, broker.stop)).start()
    try:
        broker.listen(lambda _, is_log: heard.append(not is_log), lambda: None)
    except ControllerError as error:
        return Finding("mend", f"{error} Check --mqtt, --topic and BUDGETED_UCB_MQTT_PASSWORD.")
    finally:
        timer.cancel()
    if fault := health.faults.get(Fault.BROKER):
        return Finding("mend", fault.replace("Trying again.", "Check --mqtt."))
    return Finding(
        "ok", f"The broker lets us listen. It sent {sum(heard)} uplinks in {LISTENING_S} s."
    )


def check_chirpstack(server: Server, options: Options, selected: list[Record]) -> Iterator[Finding]:
    """It adds the selected devices to `selected`."""
    try:
        plugin_name = server.plugin_name()
        yield Finding("ok", "ChirpStack answers, and takes the API key.")
        if plugin_name in (None, FIRST_PLUGIN_NAME):
            yield Finding("mend", messages.FIRST_PLUGIN if plugin_name else messages.NO_PLUGIN)
        else:
            yield Finding("ok", f"ChirpStack has loaded the plugin {plugin_name!r}.")
        yield from _check_devices(server, options, selected)
        if not selected:
            wanted = " or ".join(options.selections)
            yield Finding("mend", f"No device is selected. Give one {wanted}.")
            return
        yield Finding("ok", f"Selected devices: {len(selected):,}.")
        latest = max(selected, key=lambda record: record.last_seen_s)
        if options.frame_log:
            yield _check_frame_log(server, latest)
        server.try_writing(latest.eui)
        yield Finding("ok", "The API key may change devices.")
    except ControllerError as error:
        yield Finding("mend", str(error))


def check_service(client: Client, selected: Sequence[Record]) -> Finding:
    """The service checks a key's rights first, and then refuses the option that it lacks."""
    items = [DeviceItem(device_id=x.eui, levels=[0], policy_options={"check": 0}) for x in selected]
    refusals = []
    try:
        client.get_fleet()
        for start in range(0, len(items), MOST_DECISIONS):
            batch = items[start : start + MOST_DECISIONS]
            for item, result in zip(batch, client.register_batch(batch), strict=True):
                if isinstance(result, ApiError) and result.code != "invalid_request":
                    refusals.append(messages.not_registered(item["device_id"], result))
    except BudgetedUcbError as error:
        return Finding("mend", messages.no_service(error))
    if refusals:
        return Finding("mend", refusals[0] + _others(len(refusals)))
    return Finding("ok", "The service answers, and will take the selected devices.")


def _check_devices(server: Server, options: Options, selected: list[Record]) -> Iterator[Finding]:
    profiles, affected = Profiles(server), dict[Finding, list[str]]()
    for application_id in server.applications(options.tenant_ids):
        shared_tags = server.application_tags(application_id)
        for record in map(server.record, server.device_euis(application_id)):
            profile = profiles.read(record.profile_id)
            tags = {**shared_tags, **profile.tags, **record.tags}
            findings = [Finding("mend", sentence) for sentence in misspellings(tags, options)]
            if options.selection(tags, record.profile_id, profile.name):
                selected.append(record)
                try:
                    region_of(profile)
                    wanted = read_requirements(tags, options, profile.uplink_interval_s)
                    if wanted.interval_s is None:
                        findings.append(Finding("note", messages.lacks_interval(profile.name)))
                except (ControllerError, UnsupportedRegionError) as error:
                    findings.append(Finding("mend", str(error)))
                if not profile.uses_plugin:
                    findings.append(Finding("mend", messages.lacks_plugin(profile.name)))
            for finding in findings:
                affected.setdefault(finding, []).append(record.eui)
    for (state, text), euis in affected.items():
        yield Finding(state, f"{euis[0]}: {text}{_others(len(euis))}")


def _check_frame_log(server: Server, latest: Record) -> Finding:
    if not latest.last_seen_s:
        return Finding("note", "No selected device has been heard, so the frame log is untried.")
    if server.logs_frame_since(latest.eui, latest.last_seen_s - LOGGED_EARLIER_S):
        return Finding("ok", "The frame log can be read.")
    return Finding("mend", messages.NO_FRAME_LOG)


def _others(count: int) -> str:
    return f" This holds for {count:,} devices." if count > 1 else ""
