"""What the log itself shows of each device, and why it loses frames if it does."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from budgeted_ucb_io.errors import InputError
from budgeted_ucb_lorawan.radio.regions import EU868, Region
from budgeted_ucb_lorawan.replay.logs.links import LOWEST_SNR_CEILING_DB, UNMEASURED, Link
from budgeted_ucb_lorawan.replay.logs.reading import NetworkLog

FEWEST_HEARD = 20
TROUBLING_LOSS = 0.1
# Ordinary fading takes frames that have less margin than this.
SAFE_MARGIN_DB = 5
# Gaps this common are no outage: the device is heard only now and then.
HABITUAL_GAPS = 0.1
# If this share of a counter's values repeat or fall back, it is several devices'.
MERGED_SHARE, FEWEST_CLASHES = 0.1, 5

ANY_MARGIN = (
    "It loses frames although its signal is strong. Look for collisions, a gateway that lacks "
    "some channels, or a gateway or logger that is often down."
)
DEEP_FADES = (
    "Its signal is usually good, but fades deeply at times. Look for what moves or blocks it, or "
    "add a second gateway."
)
TOO_FAST = (
    "Its signal is weak for its rate. A slower rate may help, if its payload and the duty cycle "
    "allow one. If not, it needs a better antenna or a nearer gateway."
)
MAY_BE_LOWERED = (
    "Its signal is weak at the fastest rate, where ADR may have lowered its power. Check that "
    "before you change any hardware."
)
OUT_OF_REACH = (
    "Its signal is weak even at the slowest rate that it may use. It needs a better antenna or a "
    "nearer gateway."
)


class Device(NamedTuple):
    name: str
    uplinks: int
    lost: int
    sent: int
    """The frames that can be played."""
    region: Region | None
    interval_s: float | None
    usual_sf: int
    largest_payload_bytes: int
    has_dwell_limit: bool
    is_adr_off: bool
    loss: float
    median_margin_db: float
    trouble: str | None
    """Why it loses many frames, if it does and more power is not the answer."""
    is_confirmed: bool = False
    stride: int = 1


@dataclass
class Survey:
    devices: dict[str, Device] = field(default_factory=dict)
    """Those that have a frame to play, by id."""
    device_count: int = 0
    uplinks: int = 0
    lost: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    unreadable: int = 0
    resets: int = 0
    long_gaps: int = 0
    frames_in_long_gaps: int = 0
    judged_gaps: int = 0
    lacks_rates: bool = False
    snr_ceiling_db: float = LOWEST_SNR_CEILING_DB

    @property
    def delivery(self) -> float | None:
        """None if the counters restart too often for losses to show."""
        shows_losses = 2 * self.judged_gaps >= self.uplinks - self.device_count and self.judged_gaps
        return self.uplinks / (self.uplinks + self.lost) if shows_losses else None


def survey(
    log: NetworkLog, longest_gap: int, headroom_db: float, *, knows_power: bool = False
) -> Survey:
    """`headroom_db` is how far the highest power is above the one that the log was sent at."""
    found = Survey(left_out=log.left_out.copy(), unreadable=log.unreadable)
    for device_id, rows in log.devices():
        link = Link(rows, longest_gap)
        _refuse_merged(log, device_id, link)
        found.left_out.update(link.left_out)
        found.judged_gaps += link.judged_gaps
        found.device_count += 1
        found.uplinks += link.uplinks
        found.lost += link.lost
        found.resets += link.resets
        found.long_gaps += link.long_gaps
        found.frames_in_long_gaps += link.frames_in_long_gaps
        found.lacks_rates |= not link.has_rates
        if link.heard:
            found.devices[device_id] = _device(log.names[device_id], link, headroom_db, knows_power)
    if not found.devices:
        raise InputError(
            f"The log has only {UNMEASURED}. Have the server add the gateways' metadata."
        )
    # A stray reading must not set it.
    highest_db = np.nanquantile(log.rows["snr_db"], 0.999, method="higher")
    found.snr_ceiling_db = max(round(float(highest_db), 2), LOWEST_SNR_CEILING_DB)
    _tell_namesakes_apart(found.devices)
    return found


def _refuse_merged(log: NetworkLog, device_id: str, link: Link) -> None:
    if not (unnamed := [source for source in log.sources if source.unnamed_device]):
        return
    is_by_gateway = link.interval_s is None and all("gateway" in x.fields for x in unnamed)
    clashes = link.resets + (0 if is_by_gateway else link.clashes)
    if clashes >= max(FEWEST_CLASHES, MERGED_SHARE * link.uplinks):
        raise InputError(
            f"In {log.names[device_id]}, the counters repeat or fall back with different readings, "
            "as those of several devices would. Name each row's device with --device-column."
        )


def _device(name: str, link: Link, headroom_db: float, knows_power: bool) -> Device:
    margins_db, sfs, region = link.heard_margins_db(), link.sfs(), link.region
    median_db, usual_sf = float(np.median(margins_db)), int(np.bincount(sfs).argmax())
    is_seldom_heard = link.long_gaps > HABITUAL_GAPS * link.heard
    loss = 1 - link.heard / (link.sent + is_seldom_heard * link.frames_in_long_gaps)
    has_dwell_limit, payload_bytes = bool(sfs.max() <= 10), link.largest_payload_bytes
    trouble = None
    # In a large fleet, many a short record looks bad by chance.
    doubt = 2 * (loss * (1 - loss) / link.sent) ** 0.5
    if link.heard >= FEWEST_HEARD and loss - doubt >= TROUBLING_LOSS:
        if median_db >= SAFE_MARGIN_DB:
            trouble = DEEP_FADES if not is_seldom_heard and _fades(link) else ANY_MARGIN
        elif headroom_db <= 0 or median_db + headroom_db < SAFE_MARGIN_DB:
            slowest_sf = _slowest_sf(region or EU868, payload_bytes, has_dwell_limit)
            trouble = TOO_FAST if usual_sf < slowest_sf else OUT_OF_REACH
        may_be_lowered = usual_sf == 7 and not (knows_power or link.mostly("is_adr_off"))
        if may_be_lowered and trouble not in (None, ANY_MARGIN):
            trouble = MAY_BE_LOWERED
    return Device(
        name=name,
        uplinks=link.uplinks,
        lost=link.lost,
        sent=link.sent,
        region=region,
        interval_s=link.interval_s,
        usual_sf=usual_sf,
        largest_payload_bytes=payload_bytes,
        has_dwell_limit=has_dwell_limit,
        is_adr_off=link.mostly("is_adr_off"),
        loss=loss,
        median_margin_db=median_db,
        trouble=trouble,
        is_confirmed=link.mostly("is_confirmed"),
        stride=link.stride,
    )


def _fades(link: Link) -> bool:
    """A lost frame's margin is unknown, but the frames on both sides of it hint at it."""
    margins_db, lost = link.heard_margins_db(), link.lost_after_each()
    is_weak = np.minimum(margins_db[:-1], margins_db[1:]) < SAFE_MARGIN_DB
    return bool(lost[is_weak].sum() > lost[~is_weak].sum())


def _slowest_sf(region: Region, payload_bytes: int, has_dwell_limit: bool) -> int:
    sizes = {x.sf: region.max_payload(dr, has_dwell_limit) for dr, x in region.data_rates.items()}
    return max((sf for sf, size in sizes.items() if size and size >= payload_bytes), default=7)


def _tell_namesakes_apart(devices: dict[str, Device]) -> None:
    uses = Counter(device.name for device in devices.values())
    for device_id, device in devices.items():
        if uses[device.name] > 1:
            devices[device_id] = device._replace(name=f"{device.name} ({device_id})")
