"""The longer sentences that the controller logs."""

from budgeted_ucb_client import ApiError, BudgetedUcbError
from budgeted_ucb_lorawan.control.commands import Refusal
from budgeted_ucb_lorawan.control.core import Step
from budgeted_ucb_lorawan.control.tracks import Track
from budgeted_ucb_lorawan.control.uplinks import Uplink
from budgeted_ucb_lorawan.radio.ladder import Setting
from budgeted_ucb_lorawan.radio.regions import Region

_UPGRADE = "Print it again with --print-plugin, and restart ChirpStack."
PILOT_NEEDS_NEWER_PLUGIN = (
    f"--holdout needs the current plugin, which gives held-out devices ordinary ADR. {_UPGRADE}"
)
REGION_NEEDS_NEWER_PLUGIN = f"The installed plugin lacks this device's region. {_UPGRADE}"
FIRST_PLUGIN = (
    "The installed plugin is the first version, which sends no repeats and gives full power to "
    f"devices that we do not control. {_UPGRADE}"
)
SATURATED = (
    "A gateway's channels are saturated, and more repeats would lower everyone's delivery. Until "
    "that ends, its devices have the default price in place of a target or a lower price."
)
NO_PLUGIN = (
    "ChirpStack has not loaded the plugin, so a profile that names it gets no ADR at all. Save "
    "what --print-plugin prints, list that file under adr_plugins, and restart ChirpStack."
)
NO_FRAME_LOG = (
    "ChirpStack's frame log cannot be read, so powers are assumed and refusals go unseen. Set its "
    "per_device_frame_log_max_history to between 10 and 100, or give --no-frame-log."
)
TOO_MANY_READS = (
    "More uplinks need ChirpStack's frame log than it can serve, so the power of some is assumed."
)


def no_service(error: BudgetedUcbError) -> str:
    cure = "Check --url, and that the service runs."
    if isinstance(error, ApiError) and error.status in (401, 403):
        cure = "Set BUDGETED_UCB_API_KEY to a gateway key that has a group."
    return f"The service cannot be used: {str(error).rstrip('.')}. {cure}"


def not_registered(eui: str, error: ApiError) -> str:
    cure = "Give the key of the group that it is in, or move it to this key's group."
    return f"The service refuses {eui}: {error}. {cure if error.status == 403 else ''}".rstrip()


def released(eui: str, *, is_deleted: bool) -> str:
    if is_deleted:
        return f"{eui} was deleted in ChirpStack, so it is retired."
    return f"{eui} is no longer selected, so it is left to ADR."


def handled(made: Step, ending: str) -> str:
    track, ladder = made.track, made.registration.ladder
    snr_db = track.uplink.snr_db
    margin_db = None if snr_db is None else round(ladder.margin_db(track.used, snr_db), 2)
    doubt = "" if track.is_power_known else " (the power used is a guess)"
    return f"used {track.used} lost={track.lost} margin={margin_db} {ending}{doubt}"


def changed(track: Track, chosen: Setting, is_written: bool) -> str:
    verb = "set" if is_written else "would be set"
    now = track.used if track.is_power_known else f"DR{track.used.dr}, power unknown"
    return f"{track.uplink.eui} {verb} to {chosen} (now at {now})"


def lacks_plugin(profile_name: str) -> str:
    return (
        f"Nothing is written to the devices of the profile {profile_name!r} "
        "until its ADR algorithm is Budgeted UCB."
    )


def lacks_interval(profile_name: str) -> str:
    return (
        f"The profile {profile_name!r} has no expected uplink interval, so its devices are never "
        "flagged as silent."
    )


def never_arrived(track: Track) -> str:
    return (
        f"{track.uplink.eui}: {track.choice and track.choice.setting} has not arrived after "
        f"{track.uplinks_since_write} uplinks, and the device is still at {track.used}. "
        "Its downlinks may be lost, or the region's min_dr or max_dr may forbid that rate. "
        "If it has refused two commands in a row, ChirpStack sends none until it joins again."
    )


def refused(eui: str, refusal: Refusal) -> str:
    request, answer = refusal
    if answer.takes_rate and answer.takes_power:
        return f"{eui} refused ChirpStack's channels. Check the region's channel plan."
    return (
        f"{eui} refused {request}, so we will not ask for that again. "
        "Check that its profile has the right LoRaWAN version."
    )


def deaf(uplink: Uplink, dr: int) -> str:
    return (
        f"{uplink.eui} has heard no downlink since it was slowed to DR{dr}, so it cannot be called "
        f"back. No other device of the profile {uplink.profile_name!r} is slowed that far. To "
        f"be sure of that for new devices too, give the tag budgeted_ucb_slowest_dr={dr + 1}."
    )


def shrinks_downlinks(region: Region, used_dr: int, chosen_dr: int) -> str | None:
    """The same sentence for every device, so that it is logged once."""
    after = region.data_rates[chosen_dr].max_downlink
    if after >= region.data_rates[used_dr].max_downlink:
        return None
    slowest_dr = min(dr for dr, rate in region.data_rates.items() if rate.max_downlink > after)
    return (
        f"A device in {region.name} is slowed to a rate whose downlinks carry only {after} bytes. "
        f"ChirpStack discards a longer one. If you send any, give --slowest-dr {slowest_dr} "
        "or the tag budgeted_ucb_slowest_dr."
    )
